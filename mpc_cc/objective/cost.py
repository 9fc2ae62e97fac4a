"""The objective, on a graph that one machine holds. Labels are int32, below the vertex count.

An absent pair has an affinity of 0. With that, every pair has a value:

    value(u, v) = affinity(u, v) - unit * weight(u) * weight(v)
    cost      = sum over pairs of max(value, 0)  -  sum over pairs inside clusters of value
    margin(v) = sum over the other u in v's cluster of value(u, v)
    gain(S)   = sum over pairs uv in S of value(u, v) * (1 + [u, v share a cluster])
                - sum over v in S of margin(v)

gain(S) is the drop in cost when S is taken out and made a cluster.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import repulsion
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.partitions import join_named, smallest_member
from mpc_cc.runtime.jit import kernel

SAMPLED_VERTICES = 4096


@kernel
def margins(graph: Csr, labels: np.ndarray) -> np.ndarray:
    """What each vertex would lose by leaving for a cluster of its own."""
    offsets, neighbors, affinity, unit, weights = graph
    sizes, masses = np.zeros(len(labels), np.int32), np.zeros(len(labels), np.int32)
    for vertex, label in enumerate(labels):
        sizes[label] += 1
        masses[label] += weights[vertex]
    result = np.empty(len(labels), np.int64)
    for vertex in range(len(labels)):
        label, inside = labels[vertex], 0
        if sizes[label] > 1:
            for arc in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                inside += affinity[arc] * (labels[np.uint32(neighbors[arc])] == label)
        result[vertex] = inside - unit * weights[vertex] * (masses[label] - weights[vertex])
    return result


def cost(graph: Csr, labels: np.ndarray) -> int:
    """The cost, in the graph's fixed-point units."""
    return (perfect_margins(graph) - int(margins(graph, labels).sum())) // 2


@kernel
def perfect_margins(graph: Csr) -> int:
    """What the margins of a clustering that costs nothing would add up to."""
    total = 0
    for vertex in range(len(graph.weights)):
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            total += max(graph.affinity[arc] - repulsion(graph, vertex, graph.neighbors[arc]), 0)
    return total


@kernel
def typical_value(graph: Csr) -> float:
    """What one disagreement usually costs: the yardstick for temperatures and near moves.

    It is the mean attraction or the mean repulsion of a sample of arcs, whichever is larger.
    """
    size = len(graph.offsets) - 1
    pull = push = attracting = arcs = 0
    for vertex in range(0, size, 1 + size // SAMPLED_VERTICES):
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            absent = repulsion(graph, vertex, graph.neighbors[arc])
            if graph.weights[vertex] > 0 and graph.weights[graph.neighbors[arc]] > 0:
                pull += max(graph.affinity[arc] - absent, 0)
                attracting += graph.affinity[arc] > absent
                push += absent
                arcs += 1
    return max(pull / max(attracting, 1), push / max(arcs, 1), graph.unit, 1)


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
    regions = join_named(first.labels, second.labels)
    advantage = np.zeros(len(regions), np.int64)
    for vertex, region in enumerate(regions):
        advantage[region] += second.margins[vertex] - first.margins[vertex]
    labels, kept = first.labels.copy(), first.margins.copy()
    for vertex, region in enumerate(regions):
        if advantage[region] > 0:
            labels[vertex], kept[vertex] = second.labels[vertex], second.margins[vertex]
    return Judged(labels, kept)
