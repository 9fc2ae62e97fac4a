"""Heat-bath sweeps: each node joins a cluster with odds of exp(what it earns there / temperature).

Taking the best cluster after adding Gumbel noise gives those odds with no exponential.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.objective.constraints import Tags, tag_in
from mpc_cc.refinement.annealing.level import Level
from mpc_cc.runtime.jit import inlined, kernel, wide

NOISES = 1 << 12
VISIT_WORK = 6
"""Visiting a node takes about as long as reading this many arcs."""

DROWSY = 4.0
"""A node that is held by more than this many temperatures skips sweeps."""

_LONGEST_SLEEP = np.float32(64)  # in sweeps
_WIDEST_NOISE = 12  # in temperatures: a cluster that earns this much less is never chosen
_ALONE = -1
_INERTIA = np.float32(1e-4)  # so that rounding cannot make a node go back and forth


class Clusters(NamedTuple):
    """By label. There are as many labels as nodes, so one is always free for a node that leaves."""

    sums: np.ndarray  # float32 pairs: its pull on the node in hand, and its weight
    members: np.ndarray  # int32
    free: np.ndarray  # int32: the number of unused labels, and then those labels


def sweep(
    level: Level, labels: np.ndarray, temperatures: np.ndarray, seed: int, tags: Tags | None = None
) -> int:
    """One sweep at each temperature, in place. Returns the work done, in arcs.

    At a temperature of 0, only the nodes next to a move are visited again. No node joins a
    cluster that holds one of its tags.
    """
    heats = np.asarray(temperatures, np.float32)
    return _sweep(level, labels, heats, seed, _gumbel_noise(), tags)


@cache
def _gumbel_noise() -> np.ndarray:
    order = np.argsort([uniform(0, index) for index in range(NOISES)])
    # Rounded, since the last bits of a logarithm differ between processors.
    return np.round(-np.log(-np.log((order + 0.5) / NOISES)), 3).astype(np.float32)


@kernel
def _sweep(
    level: Level,
    labels: np.ndarray,
    temperatures: np.ndarray,
    seed: int,
    noise: np.ndarray,
    tags: Tags | None,
) -> int:
    """Where `tags` is None, numba compiles none of the code for them."""
    offsets, neighbors, affinity, weights = level
    size = len(labels)
    sums, members, free = _clusters(labels, weights)
    if tags is not None:
        taken = _taken(tags, labels)
    nearby, wake = np.empty(size + 1, np.int32), np.zeros(size, np.int32)
    work, state = size, np.uint64(mix(seed, wide(0)))
    for turn in range(len(temperatures)):
        heat, before = temperatures[turn], work
        if heat == 0 and turn > 0 and temperatures[turn - 1] > 0:
            wake[:] = 0
        for node in range(size):
            if wake[node] > turn:
                continue
            start, stop = np.uint64(offsets[node]), np.uint64(offsets[node + 1])
            own, weight = np.uint32(labels[node]), weights[node]
            work += offsets[node + 1] - offsets[node] + VISIT_WORK
            count = _add_pulls(neighbors, affinity, start, stop, labels, own, sums, nearby)
            held = sums[own, 0] - weight * (sums[own, 1] - weight)
            if tags is not None:
                floor = held - _WIDEST_NOISE * heat
                count = _without_clashes(tags, taken, node, weight, floor, sums, nearby, count)
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            draw, may_leave = state >> np.uint64(40), members[own] > 1
            chosen, rival = _choose(
                own, held, may_leave, weight, sums, nearby, count, heat, noise, draw
            )
            if chosen == own:
                asleep = min(_LONGEST_SLEEP, (held - rival) / heat - DROWSY)
                wake[node] = turn + asleep if heat > 0 else len(temperatures)
                continue
            labels[node] = _move(own, chosen, weight, sums, members, free)
            if tags is not None:
                _move_tags(tags, taken, node, wide(own), wide(labels[node]))
            if heat == 0:
                for arc in range(start, stop):
                    wake[neighbors[arc]] = 0
        if heat == 0 and work == before:
            break
    return work


@inlined
def _clusters(labels: np.ndarray, weights: np.ndarray) -> Clusters:
    size = len(labels)
    sums, members = np.zeros((size, 2), np.float32), np.zeros(size, np.int32)
    for node in range(size):
        sums[labels[node], 1] += weights[node]
        members[labels[node]] += 1
    free, count = np.empty(size + 1, np.int32), 0
    for cluster in range(size):
        free[count + 1] = cluster
        count += members[cluster] == 0
    free[0] = count
    return Clusters(sums, members, free)


@inlined
def _add_pulls(
    neighbors: np.ndarray,
    affinity: np.ndarray,
    start: Any,
    stop: Any,
    labels: np.ndarray,
    own: Any,
    sums: np.ndarray,
    nearby: np.ndarray,
) -> Any:
    """Sum these arcs by cluster. It lists the other clusters in `nearby`, and gives their count."""
    sums[own, 0], count = _INERTIA, np.uint64(0)
    for arc in range(start, stop):
        label = np.uint32(labels[np.uint32(neighbors[arc])])
        nearby[count] = label
        count += np.uint64(sums[label, 0] == 0)
        sums[label, 0] += affinity[arc]
    return count


@inlined
def _choose(
    own: Any,
    held: Any,
    may_leave: bool,
    weight: Any,
    sums: np.ndarray,
    nearby: np.ndarray,
    count: Any,
    heat: Any,
    noise: np.ndarray,
    draw: Any,
) -> tuple[int, Any]:
    """A cluster or _ALONE, and the most that the node could earn elsewhere. It clears the pulls."""
    mask, zero = np.uint64(NOISES - 1), np.float32(0)
    best, chosen, rival = held + heat * noise[draw & mask], wide(own), np.float32(-1e9)
    if may_leave:
        rival, alone = zero, heat * noise[(draw + np.uint64(1)) & mask]
        if alone > best:
            best, chosen = alone, _ALONE
    for slot in range(count):
        label = np.uint32(nearby[slot])
        earned = sums[label, 0] - weight * sums[label, 1]
        sums[label, 0] = zero
        rival = max(rival, earned)
        earned += heat * noise[(draw + slot + np.uint64(2)) & mask]
        chosen = wide(label) if earned > best else chosen
        best = max(best, earned)
    sums[own, 0] = zero
    return chosen, rival


@inlined
def _move(
    own: Any, chosen: int, weight: Any, sums: np.ndarray, members: np.ndarray, free: np.ndarray
) -> int:
    """Returns the new label."""
    label = chosen
    if chosen == _ALONE:
        label = wide(free[free[0]])
        free[0] -= 1
    sums[own, 1] -= weight
    sums[label, 1] += weight
    members[own] -= 1
    members[label] += 1
    if members[own] == 0:
        free[0] += 1
        free[free[0]], sums[own, 1] = own, 0
    return label


@kernel
def _taken(tags: Tags, labels: np.ndarray) -> dict[int, bool]:
    """The tags that each cluster holds."""
    taken = {wide(-1): True}
    for node in range(len(labels)):
        for entry in range(tags.bounds[node], tags.bounds[node + 1]):
            taken[tag_in(labels[node], tags.values[entry])] = True
    return taken


@kernel
def _without_clashes(
    tags: Tags,
    taken: dict[int, bool],
    node: int,
    weight: Any,
    floor: Any,
    sums: np.ndarray,
    nearby: np.ndarray,
    count: Any,
) -> Any:
    """Strike out the clusters that hold a tag of the node, unless they earn too little anyway."""
    kept = np.uint64(0)
    for slot in range(count):
        label, clashes = nearby[slot], False
        if sums[label, 0] - weight * sums[label, 1] >= floor:
            for entry in range(tags.bounds[node], tags.bounds[node + 1]):
                clashes = clashes or tag_in(label, tags.values[entry]) in taken
        if clashes:
            sums[label, 0] = 0
        else:
            nearby[kept] = label
            kept += np.uint64(1)
    return kept


@kernel
def _move_tags(tags: Tags, taken: dict[int, bool], node: int, old: int, new: int) -> None:
    for entry in range(tags.bounds[node], tags.bounds[node + 1]):
        taken.pop(tag_in(old, tags.values[entry]))
        taken[tag_in(new, tags.values[entry])] = True
