"""Each free vertex chooses the move with the best gain, and tells its ghosts. One round.

It may take a pivot's offer, join a neighbour's cluster, which is how atoms grow, or leave its own.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.hashing import mix
from mpc_cc.graph.jit import kernel
from mpc_cc.mpc.broadcast import running_bounds
from mpc_cc.mpc.halo import to_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.stages.clustering import local_labels
from mpc_cc.stages.search.scene import Scene
from mpc_cc.stages.search.selection import dropped_vertices, similar
from mpc_cc.stages.search.slots import TABLE_SIZE, fill, slot_of

STAY, LEAVE = -1, -2
JOIN = 1 << 31
"""A choice is one of the above, a pivot's number, or JOIN plus a cluster's label."""


class Offers(NamedTuple):
    gains: np.ndarray
    scales: np.ndarray
    guide_bounds: np.ndarray
    guides: np.ndarray  # global numbers, the pivot first
    guide_labels: np.ndarray
    target_bounds: np.ndarray
    targets: np.ndarray  # global numbers


def send_choices(machine: Machine, seed: int, mail: Mail, scene: Scene) -> Outbox:
    block = scene.block
    gains, scales, guides, targets = mail.received["offers"].columns
    offers = Offers._make(
        [gains, scales, running_bounds(guides), *mail.received["guides"].columns]
        + [running_bounds(targets), *mail.received["targets"].columns]
    )
    choices, best = _own_moves(scene, local_labels(block, scene.labels))
    dropped = dropped_vertices(block, scene.pinned, scene.rules, seed)
    _take_offers(scene, offers, dropped, seed, choices, best)
    return Outbox(choices, {"choices": to_ghosts(block, choices)})


@kernel
def _own_moves(scene: Scene, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best move that each vertex can make alone, and its gain."""
    block, affinity, pinned, labels, sizes, _, margins, _, rules = scene
    offsets, neighbors, degrees, unit = block.offsets, block.neighbors, block.degrees, block.unit
    choices, gains = np.full(block.size, STAY, np.int64), np.zeros(block.size, np.int64)
    pulls = np.zeros(len(codes), np.int64)
    for vertex in range(block.size):
        if pinned[vertex]:
            continue
        if margins[vertex] < 0:
            choices[vertex], gains[vertex] = LEAVE, -margins[vertex]
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            pulls[codes[neighbors[arc]]] += affinity[arc]
        pulls[codes[vertex]] = 0
        best = max(margins[vertex], 0, np.int64((2 * rules.epsilon * degrees[vertex] - 1) * unit))
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[arc]
            margin = pulls[codes[head]] - unit * sizes[head]
            # The paper has no such move, so under its rule a vertex joins nothing but an atom.
            if margin > best and (pinned[head] or not rules.drop):  # noqa: SIM102
                if similar(degrees[vertex], degrees[head], rules.epsilon):
                    choices[vertex], gains[vertex] = JOIN + labels[head], margin - margins[vertex]
                    best = margin
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            pulls[codes[neighbors[arc]]] = 0
    return choices, gains


@kernel
def _take_offers(
    scene: Scene,
    offers: Offers,
    dropped: np.ndarray,
    seed: int,
    choices: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Replace choices by offers that gain at least as much, and that suit the vertex too."""
    block, affinity, guides = scene.block, scene.affinity, offers.guides
    offsets, neighbors, unit = block.offsets, block.neighbors, block.unit
    ties, table = np.zeros(block.size, np.int64), np.empty(TABLE_SIZE, np.int8)
    for offer, gain in enumerate(offers.gains):
        start, stop = offers.guide_bounds[offer], offers.guide_bounds[offer + 1]
        pivot, scale = guides[start], offers.scales[offer]
        tie = mix(seed + 1, pivot)
        table[:] = -1
        fill(table, guides, start, stop)
        for row in range(offers.target_bounds[offer], offers.target_bounds[offer + 1]):
            target = offers.targets[row]
            vertex = target - block.first
            if gain < gains[vertex] or (gain == gains[vertex] and tie < ties[vertex]):
                continue
            if dropped[vertex] and target != pivot:
                continue
            margin = mates = 0  # with all guides, and with those of its present cluster
            for guide in range(start, stop):
                if guides[guide] != target:
                    margin -= unit
                    mates -= unit * (offers.guide_labels[guide] == scene.labels[vertex])
            for arc in range(offsets[vertex], offsets[vertex + 1]):
                head = neighbors[arc]
                if slot_of(table, guides, start, block.vertices[head]) >= 0:
                    margin += affinity[arc]
                    mates += affinity[arc] * (scene.labels[head] == scene.labels[vertex])
            better = scale == 1 or (margin + mates) * scale >= scene.margins[vertex]
            if (
                better
                and margin * scale >= (scene.rules.epsilon * block.degrees[vertex] - 1) * unit
            ):
                choices[vertex], gains[vertex], ties[vertex] = pivot, gain, tie
