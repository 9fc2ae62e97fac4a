"""Changes too large for single moves to make. They are forced, then repaired, then judged."""

import numpy as np

from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.refinement.annealing.level import Level, renumbered
from mpc_cc.runtime.jit import kernel, wide


@kernel
def insert_neighborhoods(level: Level, labels: np.ndarray, share: float, seed: int) -> np.ndarray:
    """Make clusters of random pivots' free neighbours, until they hold this share of the nodes.

    It splits clusters that a pivot only partly attracts. With a share of 1 it starts afresh.
    """
    offsets, neighbors, affinity, weights = level
    size, taken = len(labels), 0
    result, order = labels.copy(), np.empty(size, np.int32)
    for node in range(size):
        order[node] = node
    for turn in range(size):
        pick = turn + mix(seed, turn) % (size - turn)
        pivot, order[pick] = order[pick], order[turn]
        if result[pivot] >= size:
            continue
        result[pivot] = size + pivot
        taken += 1
        for arc in range(offsets[pivot], offsets[pivot + 1]):
            head = neighbors[arc]
            if affinity[arc] > weights[pivot] * weights[head] and result[head] < size:
                result[head] = size + pivot
                taken += 1
        if taken >= share * size:
            break
    return renumbered(result, 2 * size)[0]


@kernel
def merge_neighbors(level: Level, labels: np.ndarray, share: float, seed: int) -> np.ndarray:
    """Merge about this share of the clusters in pairs, along random edges that are cut."""
    offsets, neighbors, affinity, weights = level
    size = len(labels)
    partners, first = np.full(size, -1, np.int32), mix(seed, wide(-1)) % size
    coins = mix(seed, size)  # No node has this number, so they do not follow from its arc.
    for turn in range(size):
        node = (first + turn) % size
        own, degree = labels[node], offsets[node + 1] - offsets[node]
        if degree == 0 or partners[own] >= 0 or uniform(coins, own) >= share:
            continue
        arc = offsets[node] + mix(seed, node) % degree
        other = labels[neighbors[arc]]
        attracted = affinity[arc] > weights[node] * weights[neighbors[arc]]
        if other != own and partners[other] < 0 and attracted:
            partners[own] = partners[other] = other
    result = labels.copy()
    for node, label in enumerate(labels):
        if partners[label] >= 0:
            result[node] = partners[label]
    return result
