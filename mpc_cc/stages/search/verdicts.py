"""The verdict on each move. One round.

The machine that summed a move's improvements adds the terms of its absent pairs, which gives the
move's exact gain on its own. If that is positive, it admits the movers whose pairs are admissible.

That needs no look at pairs. Two members of a cluster have at least half of (margin + 1) + (other
margin + 1) common closed neighbours in it. So it is enough that all degrees are similar, and that
no margin is too small for its vertex's degree.
"""

import numpy as np

from mpc_cc.graph.hashing import uniform
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import group_by
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, unsort
from mpc_cc.runtime.jit import kernel
from mpc_cc.stages.clustering import ALONE
from mpc_cc.stages.search.choices import JOIN
from mpc_cc.stages.search.improvements import Improvements
from mpc_cc.stages.search.scene import Scene
from mpc_cc.stages.search.selection import similar


def send_verdicts(machine: Machine, seed: int, mail: Mail, scene: Scene, boldness: float) -> Outbox:
    """`boldness` is the share of the good moves to make."""
    senders, columns = mail.received["improvements"]
    rows = Improvements(*columns)
    moves, codes = distinct(rows.choices)
    cells = distinct(rows.choices << 31 | rows.sources)[1]
    labels, deficits = mail.received["deficits"].columns
    worst = np.zeros(scene.block.size, np.int64)
    np.maximum.at(worst, labels - scene.block.first, deficits)
    admitted = _judge(scene, rows, *group_by(codes, len(moves)), cells, worst, seed, boldness)
    return Outbox(mail.kept, {"verdicts": Parcel(senders, (admitted,))})


def keys_after_moves(seed: int, mail: Mail, scene: Scene, boldness: float) -> np.ndarray:
    """Each own vertex's cluster after the verdicts. Singleton moves need none."""
    movers, choices, order = mail.kept
    admitted = unsort(mail.received["verdicts"].columns[0], order)
    keys = _staying_keys(scene, seed, boldness)
    keys[movers[admitted]] = choices[admitted]
    return keys


@kernel
def _staying_keys(scene: Scene, seed: int, boldness: float) -> np.ndarray:
    keys = np.empty(scene.block.size, np.int64)
    for vertex in range(len(keys)):
        unhappy = scene.margins[vertex] < 0 and not scene.pinned[vertex]
        leaves = unhappy and uniform(seed + 2, scene.block.first + vertex) < boldness
        keys[vertex] = ALONE if leaves else JOIN + scene.labels[vertex]
    return keys


@kernel
def _judge(
    scene: Scene,
    rows: Improvements,
    bounds: np.ndarray,
    order: np.ndarray,
    cells: np.ndarray,
    deficits: np.ndarray,
    seed: int,
    boldness: float,
) -> np.ndarray:
    """Rows come in the order of their vertices, whatever the machine count."""
    choices, _, gains, fellows, slacks, degrees, weights = rows
    unit, epsilon = scene.block.unit, scene.rules.epsilon
    admitted, cell_masses = np.zeros(len(order), np.bool_), np.zeros(len(order), np.int32)
    for row in order:
        cell_masses[cells[row]] += weights[row]
    for move in range(len(bounds) - 1):
        start, stop = bounds[move], bounds[move + 1]
        choice, mass, twice_gain = choices[order[start]], 0, 0
        if uniform(seed + 3, choice) >= boldness:
            continue
        for place in range(start, stop):
            mass += weights[order[place]]
        for place in range(start, stop):
            row = order[place]
            # A pair that leaves one cluster together counts twice.
            others = mass + cell_masses[cells[row]] - 2 * weights[row]
            twice_gain += 2 * gains[row] + fellows[row] - unit * weights[row] * others
        if choice < JOIN:
            # Each vertex that is turned away may lower the others' margins by one absent pair.
            refused, before = 0, -1
            while twice_gain > 0 and refused > before:
                before, refused = refused, 0
                for place in range(start, stop):
                    row = order[place]
                    needed = unit * weights[row] * (mass - weights[row] + before)
                    admitted[row] = epsilon == 0 or slacks[row] >= needed
                    refused += 0 if admitted[row] else weights[row]
            continue
        host, best = choice - JOIN - scene.block.first, -1
        lowest, highest = scene.spans[host, 0], scene.spans[host, 1]
        for place in range(start, stop):
            row = order[place]
            low, high = min(lowest, degrees[row]), max(highest, degrees[row])
            if epsilon == 0 or (slacks[row] >= deficits[host] and similar(low, high, epsilon)):
                admitted[row], lowest, highest = True, low, high
                best = row if best < 0 or gains[row] > gains[best] else best
        if best >= 0 and twice_gain < 2 * gains[best]:  # The joiners repel one another.
            for place in range(start, stop):
                admitted[order[place]] = order[place] == best
    return admitted
