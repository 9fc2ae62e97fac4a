"""A graph that one machine holds whole."""

from typing import NamedTuple

import numpy as np

from mpc_cc.runtime.jit import kernel

UNIT = 1_000_000
"""The fixed-point cost of one absent pair, unless large scores call for a coarser one."""

MAX_WEIGHT = 100
"""Of a vertex. The repulsion of any two, unit * weight * weight, is at most UNIT."""

MAX_VERTICES = 2_000_000_000
"""Vertex numbers are 32-bit."""


class Csr(NamedTuple):
    """Both arcs of every listed pair, by tail.

    Joining u and v earns `affinity - unit * weights[u] * weights[v]`; an absent pair has affinity
    0. In the paper's objective every vertex weighs 1, and an edge has affinity 2 * unit.
    """

    offsets: np.ndarray  # int64, one more than there are vertices
    neighbors: np.ndarray  # int32
    affinity: np.ndarray  # int32
    unit: int
    weights: np.ndarray  # int32, from 0 to MAX_WEIGHT


@kernel
def from_edges(
    weights: np.ndarray, tails: np.ndarray, heads: np.ndarray, affinity: np.ndarray, unit: int
) -> Csr:
    """Build from the vertices' weights, and distinct pairs (int32) that are each listed once.

    Pairs sorted with tail < head give sorted neighbour lists.
    """
    size = len(weights)
    offsets = np.zeros(size + 1, np.int64)
    for edge in range(len(tails)):
        offsets[tails[edge] + 1] += 1
        offsets[heads[edge] + 1] += 1
    for vertex in range(size):
        offsets[vertex + 1] += offsets[vertex]
    free = offsets[:-1].copy()
    neighbors = np.empty(2 * len(tails), np.int32)
    values = np.empty(2 * len(tails), np.int32)
    for edge in range(len(tails)):
        tail, head = tails[edge], heads[edge]
        neighbors[free[tail]], values[free[tail]] = head, affinity[edge]
        neighbors[free[head]], values[free[head]] = tail, affinity[edge]
        free[tail] += 1
        free[head] += 1
    return Csr(offsets, neighbors, values, unit, weights)


def unweighted(size: int, edges: np.ndarray) -> Csr:
    """The graph of an (m, 2) array of vertex numbers; repeats and loops are dropped."""
    pairs = np.sort(np.asarray(edges, np.int64).reshape(-1, 2), axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    keys = np.sort(pairs[:, 0] * size + pairs[:, 1])
    tails, heads = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(size, 1))
    affinity = np.full(len(tails), 2 * UNIT, np.int32)
    return from_edges(
        np.ones(size, np.int32), tails.astype(np.int32), heads.astype(np.int32), affinity, UNIT
    )
