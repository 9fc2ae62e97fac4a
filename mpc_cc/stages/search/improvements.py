"""Aggregation of individual improvements, and the verdict on each move. Two rounds.

Movers send their improvements to the machine of their pivot, or of the cluster that they join,
summed by where they come from. It adds the terms of absent pairs, which gives the exact gain of
the move on its own. It approves the move if that is positive and every new pair is admissible.

Admissibility needs no look at pairs. Two members of a cluster have at least half of
(margin + 1) + (other margin + 1) common closed neighbours in it. So it is enough that all degrees
are similar, and that no margin is too small for its vertex's degree.
"""

import numpy as np

from mpc_cc.graph.hashing import uniform
from mpc_cc.graph.jit import kernel
from mpc_cc.mpc.halo import owner_of, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, unsort
from mpc_cc.mpc.trees import combine
from mpc_cc.stages.clustering import ALONE
from mpc_cc.stages.search.choices import JOIN, STAY
from mpc_cc.stages.search.scene import Scene
from mpc_cc.stages.search.selection import similar

# The columns of a row. The first two are summed, and of the others the least counts.
MOVERS, TWICE_GAIN, SLACK, LOWEST, MINUS_HIGHEST, CHAMPION = range(6)
SUMS = 2
NOBODY, EVERYBODY = -1, -2
"""A verdict is one of these, or the one vertex that may move."""

_LOW_BITS = JOIN - 1
_NO_LIMIT = 1 << 62
_GAIN_STEPS = 64  # per unit, in the rank of a lone joiner


def send_improvements(
    machine: Machine, seed: int, mail: Mail, scene: Scene
) -> Outbox:
    choices = with_ghosts(mail.kept, mail.received["choices"])
    movers, keys, rows = _improvements(scene, choices)
    keys, rows, codes = combine(keys, rows, sums=SUMS)
    parcel, order = address(machine, owner_of(scene.block.owners, keys >> 31 & _LOW_BITS), keys, rows)
    return Outbox((movers, choices[movers], codes[: len(movers)], order), {"improvements": parcel})


def send_verdicts(
    machine: Machine, seed: int, mail: Mail, scene: Scene, boldness: float
) -> Outbox:
    """`boldness` is the share of the good moves to make."""
    senders, (keys, rows) = mail.received["improvements"]
    keys, rows, cells = combine(keys, rows, sums=SUMS)
    # A pair that leaves one cluster together counts twice in the gain.
    rows[:, TWICE_GAIN] -= scene.block.unit * rows[:, MOVERS] * (rows[:, MOVERS] - 1)
    choices, rows, moves = combine(keys >> 31, rows, sums=SUMS)
    verdicts = _judge(scene, choices, rows, seed, boldness)
    return Outbox(mail.kept, {"verdicts": Parcel(senders, (verdicts[moves[cells]],))})


def keys_after_moves(seed: int, mail: Mail, scene: Scene, boldness: float) -> np.ndarray:
    """Each own vertex's cluster after the verdicts. Singleton moves need none."""
    movers, choices, codes, order = mail.kept
    verdicts = unsort(mail.received["verdicts"].columns[0], order)[codes]
    approved = (verdicts == EVERYBODY) | (verdicts == movers + scene.block.first)
    keys = _staying_keys(scene, seed, boldness)
    keys[movers[approved]] = choices[approved]
    return keys


@kernel
def _staying_keys(scene: Scene, seed: int, boldness: float) -> np.ndarray:
    keys = np.empty(scene.block.size, np.int64)
    for vertex in range(len(keys)):
        keys[vertex] = JOIN + scene.labels[vertex]
        if scene.margins[vertex] < 0 and not scene.pinned[vertex]:  # noqa: SIM102
            if uniform(seed + 2, scene.block.first + vertex) < boldness:
                keys[vertex] = ALONE
    return keys


@kernel
def _improvements(
    scene: Scene, choices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The movers, and rows keyed by choice and old cluster: one each, then the vetoes."""
    block, affinity, _, labels, sizes, _, margins, weak, rules = scene
    offsets, neighbors, unit = block.offsets, block.neighbors, block.unit
    room = (choices[: block.size] >= 0).sum() + weak.sum()
    movers, keys = np.empty(room, np.int32), np.empty(room, np.int64)
    rows, count = np.full((room, 6), _NO_LIMIT, np.int64), 0
    for vertex in range(block.size):
        choice, degree = choices[vertex], block.degrees[vertex]
        if choice < 0:
            continue
        fellows = support = hosts = host_support = host_size = 0
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[arc]
            if choices[head] == choice:
                fellows += affinity[arc] * (1 + (labels[head] == labels[vertex]))
                support += block.affinity[arc]
            elif JOIN + labels[head] == choice:
                # Count on no host that is about to move.
                hosts += affinity[arc] if choices[head] == STAY else min(affinity[arc], unit)
                host_support += block.affinity[arc]
                host_size = sizes[head]
        gain = hosts - unit * host_size - margins[vertex]
        if choice >= JOIN:
            needed = max(2 * rules.epsilon * degree - 1, 0.0) * unit
            if gain <= 0 or (rules.epsilon > 0 and host_support - unit * host_size <= needed):
                continue
            rank = min(gain * _GAIN_STEPS // unit, _LOW_BITS)
            rows[count, CHAMPION] = (-rank << 31) + block.first + vertex
        else:
            rows[count, SLACK] = support - np.int64(np.ceil(rules.epsilon * degree * unit))
        rows[count, MOVERS], rows[count, TWICE_GAIN] = 1, 2 * gain + fellows
        rows[count, LOWEST], rows[count, MINUS_HIGHEST] = degree, -degree
        movers[count], keys[count] = vertex, (choice << 31) + labels[vertex]
        count += 1
    moving = count
    for vertex in range(block.size):
        if weak[vertex]:
            rows[count, MOVERS], rows[count, TWICE_GAIN], rows[count, SLACK] = 0, 0, -1
            keys[count] = ((JOIN + labels[vertex]) << 31) + labels[vertex]
            count += 1
    return movers[:moving], keys[:count], rows[:count]


@kernel
def _judge(
    scene: Scene,
    choices: np.ndarray,
    rows: np.ndarray,
    seed: int,
    boldness: float,
) -> np.ndarray:
    unit, epsilon, spans = scene.block.unit, scene.rules.epsilon, scene.spans
    verdicts = np.full(len(choices), NOBODY, np.int32)
    for move, choice in enumerate(choices):
        movers, slack = rows[move, MOVERS], rows[move, SLACK]
        lowest, highest = rows[move, LOWEST], -rows[move, MINUS_HIGHEST]
        if choice >= JOIN:
            host = choice - JOIN - scene.block.first
            lowest, highest = min(lowest, spans[host, 0]), max(highest, spans[host, 1])
        else:
            slack -= unit * (movers - 2)
        admissible = epsilon == 0 or (slack >= 0 and similar(lowest, highest, epsilon))
        if movers == 0 or not admissible or uniform(seed + 3, choice) >= boldness:
            continue
        twice_gain = rows[move, TWICE_GAIN] - unit * movers * (movers - 1)
        if choice >= JOIN and twice_gain * _GAIN_STEPS < -2 * unit * (rows[move, CHAMPION] >> 31):
            verdicts[move] = rows[move, CHAMPION] & _LOW_BITS
        elif twice_gain > 0:
            verdicts[move] = EVERYBODY
    return verdicts
