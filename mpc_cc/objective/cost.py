"""The objective, on a graph that one machine holds. Labels are int32, below the vertex count.

With a(u, v) the affinity of a pair (0 where it is absent) and 1 the unit:

    cost      = sum over pairs of max(a - 1, 0)  -  sum over pairs inside clusters of (a - 1)
    margin(v) = sum over the other u in v's cluster of (a(u, v) - 1)
    gain(S)   = sum over pairs uv in S of (a(u, v) - 1) * (1 + [u, v share a cluster])
                - sum over v in S of margin(v)

gain(S) is the drop in cost when S is taken out and made a cluster.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.partitions import join, smallest_member
from mpc_cc.runtime.jit import kernel


@kernel
def margins(graph: Csr, labels: np.ndarray) -> np.ndarray:
    """What each vertex would lose by leaving for a cluster of its own."""
    offsets, neighbors, affinity, unit, _ = graph
    sizes = np.zeros(len(labels), np.int64)
    for label in labels:
        sizes[label] += 1
    result = np.empty(len(labels), np.int64)
    for vertex in range(len(labels)):
        label, inside = labels[vertex], 0
        if sizes[label] > 1:
            for arc in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                inside += affinity[arc] * (labels[np.uint32(neighbors[arc])] == label)
        result[vertex] = inside - unit * (sizes[label] - 1)
    return result


def cost(graph: Csr, labels: np.ndarray) -> int:
    """The cost, in the graph's fixed-point units."""
    return (perfect_margins(graph) - int(margins(graph, labels).sum())) // 2


def perfect_margins(graph: Csr) -> int:
    """What the margins of a clustering that costs nothing would add up to."""
    return int(np.maximum(graph.affinity.astype(np.int64) - graph.unit, 0).sum())


class Judged(NamedTuple):
    """A clustering with its margins, which add up to twice what it saves."""

    labels: np.ndarray  # each cluster's smallest vertex
    margins: np.ndarray


def judged(graph: Csr, labels: np.ndarray) -> Judged:
    return Judged(smallest_member(labels), margins(graph, labels))


def cheaper_per_region(graph: Csr, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The cheaper clustering in each component of the join of two; `first` wins a tie."""
    return better(judged(graph, first), judged(graph, second)).labels


@kernel
def better(first: Judged, second: Judged) -> Judged:
    """`cheaper_per_region`, with no look at the graph."""
    regions = join(first.labels, second.labels)
    advantage = np.zeros(len(regions), np.int64)
    for vertex, region in enumerate(regions):
        advantage[region] += second.margins[vertex] - first.margins[vertex]
    labels, kept = first.labels.copy(), first.margins.copy()
    for vertex, region in enumerate(regions):
        if advantage[region] > 0:
            labels[vertex], kept[vertex] = second.labels[vertex], second.margins[vertex]
    return Judged(labels, kept)
