"""Each free vertex chooses the move with the best gain, and tells its ghosts. One round.

It may take a pivot's offer, join a neighbour's cluster, which is how atoms grow, or leave its own.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.hashing import mix
from mpc_cc.mpc.broadcast import running_bounds
from mpc_cc.mpc.halo import to_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.paper.stages.clustering import local_labels
from mpc_cc.paper.stages.search.sample_table import ABSENT, clear, fill, new_table, slot_of
from mpc_cc.paper.stages.search.selection import dropped_vertices, similar
from mpc_cc.paper.stages.search.state import TIES, SearchState
from mpc_cc.runtime.jit import kernel, wide
from mpc_cc.runtime.prefetch import prefetch
from mpc_cc.runtime.threads import in_ranges

ARCS_AHEAD = 32  # between asking for a label and reading it

STAY, LEAVE = -1, -2
JOIN = 1 << 31
"""A choice is one of the above, a pivot's number, or JOIN plus a cluster's label."""


class Offers(NamedTuple):
    gains: np.ndarray
    scales: np.ndarray
    guide_bounds: np.ndarray
    guides: np.ndarray  # global numbers, the pivot first
    guide_labels: np.ndarray
    guide_weights: np.ndarray
    target_bounds: np.ndarray
    targets: np.ndarray  # global numbers


class BestMoves(NamedTuple):
    """Each own vertex's best move so far."""

    choices: np.ndarray
    gains: np.ndarray


def send_choices(machine: Machine, seed: int, mail: Mail, state: SearchState) -> Outbox:
    block = state.block
    gains, scales, guides, targets = mail.received["offers"].columns
    names, distances, weights = mail.received["guides"].columns
    offers = Offers._make(
        [gains, scales, running_bounds(guides), names, names - distances, weights]
        + [running_bounds(targets), *mail.received["targets"].columns]
    )
    moves = BestMoves(np.full(block.size, STAY, np.int64), np.zeros(block.size, np.int64))
    codes, work = local_labels(block, state.labels), len(block.neighbors)
    in_ranges(_own_moves, block.size, work, state, codes, moves)
    dropped = dropped_vertices(block, state.pinned, state.rules, seed)
    in_ranges(
        _take_offers, block.size, 4 * len(offers.targets), state, offers, dropped, seed, moves
    )
    return Outbox(moves.choices, {"choices": to_ghosts(block, moves.choices)})


@kernel
def _own_moves(
    begin: int, end: int, state: SearchState, codes: np.ndarray, moves: BestMoves
) -> None:
    """The best move that each of these vertices can make alone."""
    block, affinity, rules = state.block, state.affinity, state.rules
    pinned, labels, masses, margins = state.pinned, state.labels, state.masses, state.margins
    offsets, neighbors, degrees, unit = block.offsets, block.neighbors, block.degrees, block.unit
    choices, gains = moves
    pulls = np.zeros(len(codes), np.int64)
    for vertex in range(begin, end):
        if pinned[vertex]:
            continue
        if margins[vertex] < 0:
            choices[vertex], gains[vertex] = LEAVE, -margins[vertex]
        weight = block.weights[vertex]
        push = unit * weight  # against each unit of a cluster's mass
        asked = wide((2 * rules.epsilon * degrees[vertex] - 1) * push * weight)
        best = max(margins[vertex], 0, asked)
        arcs = range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1]))
        outside = -margins[vertex] - push * (masses[vertex] - weight)
        for arc in arcs:
            outside += max(affinity[arc], 0)
        if outside - push <= best:
            continue  # Settled: all its other edges together could not draw it away.
        for arc in arcs:
            prefetch(codes, neighbors[min(wide(arc) + ARCS_AHEAD, len(neighbors) - 1)])
            pulls[np.uint32(codes[np.uint32(neighbors[arc])])] += affinity[arc]
        pulls[codes[vertex]] = 0
        for arc in arcs:
            head = np.uint32(neighbors[arc])
            pull = pulls[np.uint32(codes[head])]
            if pull - push <= best or pull - push * masses[head] <= best:
                continue
            # The paper has no such move, so under its rule a vertex joins nothing but an atom.
            allowed = not rules.drop or pinned[head]
            if allowed and similar(degrees[vertex], degrees[head], rules.epsilon):
                best = pull - push * masses[head]
                choices[vertex], gains[vertex] = JOIN + labels[head], best - margins[vertex]
        for arc in arcs:
            pulls[np.uint32(codes[np.uint32(neighbors[arc])])] = 0


@kernel
def _take_offers(
    begin: int,
    end: int,
    state: SearchState,
    offers: Offers,
    dropped: np.ndarray,
    seed: int,
    moves: BestMoves,
) -> None:
    """Replace these vertices' moves by offers that gain at least as much, and suit them too."""
    block, affinity, guides, (choices, gains) = state.block, state.affinity, offers.guides, moves
    offsets, neighbors, unit = block.offsets, block.neighbors, block.unit
    ties, table = np.zeros(end - begin, np.int64), new_table()
    start = stop = 0  # the guides that are in the table
    for offer, gain in enumerate(offers.gains):
        pivot, scale = guides[offers.guide_bounds[offer]], offers.scales[offer]
        tie = mix(mix(seed, TIES), pivot)
        for row in range(offers.target_bounds[offer], offers.target_bounds[offer + 1]):
            target = offers.targets[row]
            vertex = target - block.first
            if not begin <= vertex < end or (dropped[vertex] and target != pivot):
                continue
            if gain < gains[vertex] or (gain == gains[vertex] and tie < ties[vertex - begin]):
                continue
            push = unit * block.weights[vertex]
            asked = (state.rules.epsilon * block.degrees[vertex] - 1) * push * block.weights[vertex]
            # An exact offer has weighed this vertex already, unless its degree asks for more.
            if scale > 1 or asked > 0:
                if stop != offers.guide_bounds[offer + 1]:
                    clear(table, guides, start, stop)
                    start, stop = offers.guide_bounds[offer], offers.guide_bounds[offer + 1]
                    fill(table, guides, start, stop)
                margin = mates = 0  # with all guides, and with those of its present cluster
                for guide in range(start, stop):
                    if guides[guide] != target:
                        absent = push * offers.guide_weights[guide]
                        margin -= absent
                        mates -= absent * (offers.guide_labels[guide] == state.labels[vertex])
                for arc in range(offsets[vertex], offsets[vertex + 1]):
                    head = neighbors[arc]
                    if slot_of(table, block.vertices[head]) != ABSENT:
                        margin += affinity[arc]
                        mates += affinity[arc] * (state.labels[head] == state.labels[vertex])
                better = scale == 1 or (margin + mates) * scale >= state.margins[vertex]
                if not better or margin * scale < asked:
                    continue
            choices[vertex], gains[vertex], ties[vertex - begin] = pivot, gain, tie
