"""Heat-bath sweeps: each node joins a cluster with odds of exp(what it earns there / temperature).

Taking the best cluster after adding Gumbel noise gives those odds with no exponential.
"""

from functools import cache

import numpy as np

from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.objective.constraints import Tags, tag_in
from mpc_cc.refinement.annealing.level import Level
from mpc_cc.runtime.jit import kernel, wide

NOISES = 1 << 12
VISIT_WORK = 6
"""Visiting a node takes about as long as reading this many arcs."""

DROWSY = 4.0
"""A node that is held by more than this many temperatures skips sweeps."""

_INERTIA = np.float32(1e-4)  # so that rounding cannot make a node go back and forth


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
    size, zero = len(labels), np.float32(0)
    clusters = np.zeros((size, 2), np.float32)  # its pull on the node in hand, and its weight
    members = np.zeros(size, np.int32)
    for node in range(size):
        clusters[labels[node], 1] += weights[node]
        members[labels[node]] += 1
    empty, empties = np.empty(size, np.int32), 0
    for cluster in range(size):
        empty[empties] = cluster
        empties += members[cluster] == 0
    if tags is not None:
        taken = {wide(-1): True}
        for node in range(size):
            for entry in range(tags.bounds[node], tags.bounds[node + 1]):
                taken[tag_in(labels[node], tags.values[entry])] = True
    widest = 0
    for node in range(size):
        widest = max(widest, offsets[node + 1] - offsets[node])
    nearby, wake = np.empty(widest + 1, np.uint32), np.zeros(size, np.int32)
    work, state = size, np.uint64(mix(seed, 0))
    for turn, temperature in enumerate(temperatures):
        if temperature == 0 and turn > 0 and temperatures[turn - 1] > 0:
            wake[:] = 0
        before = work
        for node in range(size):
            if wake[node] > turn:
                continue
            start, stop = np.uint64(offsets[node]), np.uint64(offsets[node + 1])
            own, weight, count = np.uint32(labels[node]), weights[node], np.uint64(0)
            work += offsets[node + 1] - offsets[node] + VISIT_WORK
            clusters[own, 0] = _INERTIA
            for arc in range(start, stop):
                label = np.uint32(labels[np.uint32(neighbors[arc])])
                nearby[count] = label
                count += np.uint64(clusters[label, 0] == 0)
                clusters[label, 0] += affinity[arc]
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            draw, mask = state >> np.uint64(40), np.uint64(NOISES - 1)
            held = clusters[own, 0] - weight * (clusters[own, 1] - weight)
            best, chosen = held + temperature * noise[draw & mask], wide(own)
            rival = np.float32(-1e9)
            if members[own] > 1:
                rival, alone = zero, temperature * noise[(draw + np.uint64(1)) & mask]
                if alone > best:
                    best, chosen = alone, -1
            for slot in range(count):
                label = nearby[slot]
                earned = clusters[label, 0] - weight * clusters[label, 1]
                clusters[label, 0] = zero
                rival = max(rival, earned)
                earned += temperature * noise[(draw + slot + np.uint64(2)) & mask]
                if tags is not None and earned > best:
                    for entry in range(tags.bounds[node], tags.bounds[node + 1]):
                        if tag_in(label, tags.values[entry]) in taken:
                            earned = best
                            break
                chosen = wide(label) if earned > best else chosen
                best = max(best, earned)
            clusters[own, 0] = zero
            if chosen == own:
                if temperature == 0:
                    wake[node] = len(temperatures)
                else:
                    wake[node] = turn + min(np.float32(64), (held - rival) / temperature - DROWSY)
                continue
            if chosen < 0:
                empties -= 1
                chosen = empty[empties]
            labels[node] = chosen
            if tags is not None:
                for entry in range(tags.bounds[node], tags.bounds[node + 1]):
                    taken.pop(tag_in(wide(own), tags.values[entry]))
                    taken[tag_in(chosen, tags.values[entry])] = True
            clusters[own, 1] -= weight
            clusters[chosen, 1] += weight
            members[own] -= 1
            members[chosen] += 1
            if members[own] == 0:
                empty[empties], clusters[own, 1] = own, zero
                empties += 1
            if temperature == 0:
                for arc in range(start, stop):
                    wake[neighbors[arc]] = 0
        if temperature == 0 and work == before:
            break
    return work
