"""A clustering that changes one vertex at a time."""

from typing import NamedTuple

import numpy as np

from mpc_cc.runtime.jit import kernel, wide

ALONE = -1
"""As the target of a move: a new cluster."""


class Clusters(NamedTuple):
    """Each cluster is a ring of vertices. All arrays are int32."""

    labels: np.ndarray
    sizes: np.ndarray  # by label
    after: np.ndarray  # the next vertex in the ring
    before: np.ndarray
    unused: np.ndarray  # a stack of labels
    changed: np.ndarray  # by label: the move that last changed the cluster
    counts: np.ndarray  # the height of the stack, and the moves so far

    @property
    def moves(self) -> int:
        return int(self.counts[1])


def clusters_of(labels: np.ndarray) -> Clusters:
    """From labels that name each cluster after its smallest vertex."""
    size = len(labels)
    alone, after, before = (np.arange(size, dtype=np.int32) for _ in range(3))
    sizes, unused, changed = np.ones(size, np.int32), np.zeros_like(alone), np.zeros_like(alone)
    clusters = Clusters(alone, sizes, after, before, unused, changed, np.zeros(2, np.int32))
    _join_all(clusters, labels)
    return clusters


@kernel
def move(clusters: Clusters, vertex: int, target: int) -> None:
    """Put a vertex in the cluster of the vertex `target`, or ALONE."""
    labels, sizes, after, before, unused, changed, counts = clusters
    old = labels[vertex]
    after[before[vertex]], before[after[vertex]] = after[vertex], before[vertex]
    sizes[old] -= 1
    if sizes[old] == 0:
        unused[counts[0]] = old
        counts[0] += 1
    if target == ALONE:
        counts[0] -= 1
        labels[vertex] = unused[counts[0]]
        after[vertex] = before[vertex] = vertex
    else:
        labels[vertex] = labels[target]
        after[vertex], before[vertex] = after[target], target
        before[after[target]] = vertex
        after[target] = vertex
    sizes[labels[vertex]] += 1
    counts[1] += 1
    changed[old] = changed[labels[vertex]] = counts[1]


@kernel
def _join_all(clusters: Clusters, labels: np.ndarray) -> None:
    for vertex in range(len(labels)):
        if labels[vertex] != vertex:
            move(clusters, vertex, wide(labels[vertex]))
