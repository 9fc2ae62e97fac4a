"""The verdict on each move. One round.

The machine that summed a move's improvements adds the terms of its absent pairs, which gives the
move's exact gain on its own. If that is positive, it admits the movers whose pairs are admissible.

That needs no look at pairs. Two members of a cluster have at least half of (margin + 1) + (other
margin + 1) common closed neighbours in it. So it is enough that all degrees are similar, and that
no margin is too small for its vertex's degree.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import group_by
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, unsort
from mpc_cc.paper.stages.clustering import ALONE
from mpc_cc.paper.stages.search.choices import JOIN
from mpc_cc.paper.stages.search.improvements import Improvements
from mpc_cc.paper.stages.search.selection import similar
from mpc_cc.paper.stages.search.state import LEAVING, MOVING, SearchState
from mpc_cc.runtime.jit import inlined, kernel


def send_verdicts(machine: Machine, seed: int, mail: Mail, state: SearchState) -> Outbox:
    senders, columns = mail.received["improvements"]
    rows = Improvements(*columns)
    labels, deficits = mail.received["deficits"].columns
    worst = np.zeros(state.block.size, np.int64)
    np.maximum.at(worst, labels - state.block.first, deficits)
    admitted = _judge(state, rows, group_moves(rows, state.block.unit), worst, seed)
    return Outbox(mail.kept, {"verdicts": Parcel(senders, (admitted,))})


def keys_after_moves(seed: int, mail: Mail, state: SearchState) -> np.ndarray:
    """Each own vertex's cluster after the verdicts. Singleton moves need none."""
    movers, choices, order = mail.kept
    admitted = unsort(mail.received["verdicts"].columns[0], order)
    keys = _staying_keys(state, seed)
    keys[movers[admitted]] = choices[admitted]
    return keys


class Moves(NamedTuple):
    """The movers that made one choice: move i has rows order[bounds[i] : bounds[i + 1]]."""

    bounds: np.ndarray
    order: np.ndarray  # by vertex within a move, whatever the machine count
    twice_gains: np.ndarray  # int64: twice the drop in cost, if this move alone were made


@kernel
def group_moves(rows: Improvements, unit: int) -> Moves:
    choices, moves = distinct(rows.choices)
    # A cell is the movers that leave one cluster for one choice.
    cells = distinct(rows.choices << 31 | rows.sources)[1]
    masses, cell_masses = np.zeros(len(choices), np.int64), np.zeros(len(cells), np.int64)
    for row, weight in enumerate(rows.weights):
        masses[moves[row]] += weight
        cell_masses[cells[row]] += weight
    twice_gains = np.zeros(len(choices), np.int64)
    for row, weight in enumerate(rows.weights):
        # A pair that leaves one cluster together counts twice.
        others = masses[moves[row]] + cell_masses[cells[row]] - 2 * weight
        twice_gains[moves[row]] += 2 * rows.gains[row] + rows.fellows[row] - unit * weight * others
    bounds, order = group_by(moves, len(choices))
    return Moves(bounds, order, twice_gains)


@kernel
def _staying_keys(state: SearchState, seed: int) -> np.ndarray:
    keys, coins = np.empty(state.block.size, np.int64), mix(seed, LEAVING)
    for vertex in range(len(keys)):
        unhappy = state.margins[vertex] < 0 and not state.pinned[vertex]
        leaves = unhappy and uniform(coins, state.block.first + vertex) < state.rules.move_share
        keys[vertex] = ALONE if leaves else JOIN + state.labels[vertex]
    return keys


@kernel
def _judge(
    state: SearchState, rows: Improvements, moves: Moves, deficits: np.ndarray, seed: int
) -> np.ndarray:
    """Whether each mover is admitted. `deficits` is the worst in each own vertex's cluster."""
    admitted, coins = np.zeros(len(moves.order), np.bool_), mix(seed, MOVING)
    for move, twice_gain in enumerate(moves.twice_gains):
        movers = moves.order[moves.bounds[move] : moves.bounds[move + 1]]
        choice = rows.choices[movers[0]]
        if uniform(coins, choice) >= state.rules.move_share:
            continue
        if choice < JOIN:
            if twice_gain > 0:
                _admit_founders(state, rows, movers, admitted)
            continue
        best = _admit_joiners(state, rows, movers, deficits, admitted)
        if best >= 0 and twice_gain < 2 * rows.gains[best]:  # The joiners repel one another.
            for row in movers:
                admitted[row] = row == best
    return admitted


@inlined
def _admit_founders(
    state: SearchState, rows: Improvements, movers: np.ndarray, admitted: np.ndarray
) -> None:
    """Of a pivot's new cluster. Each that is turned away may lower the others' margins."""
    mass, refused, refused_before = 0, 0, -1
    for row in movers:
        mass += rows.weights[row]
    while refused > refused_before:
        refused_before, refused = refused, 0
        for row in movers:
            weight = rows.weights[row]
            needed = state.block.unit * weight * (mass - weight + refused_before)
            admitted[row] = state.rules.epsilon == 0 or rows.slacks[row] >= needed
            refused += 0 if admitted[row] else weight


@inlined
def _admit_joiners(
    state: SearchState,
    rows: Improvements,
    movers: np.ndarray,
    deficits: np.ndarray,
    admitted: np.ndarray,
) -> int:
    """Of a cluster that exists. Returns the admitted row that gains most, or -1."""
    host = rows.choices[movers[0]] - JOIN - state.block.first
    epsilon, best = state.rules.epsilon, -1
    lowest, highest = state.spans[host, 0], state.spans[host, 1]
    for row in movers:
        low, high = min(lowest, rows.degrees[row]), max(highest, rows.degrees[row])
        if epsilon == 0 or (rows.slacks[row] >= deficits[host] and similar(low, high, epsilon)):
            admitted[row], lowest, highest = True, low, high
            best = row if best < 0 or rows.gains[row] > rows.gains[best] else best
    return best
