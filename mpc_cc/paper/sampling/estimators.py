"""The paper's estimators. Each is unbiased, and exact where the rows it reads are whole.

Values are in the graph's fixed-point units. The costs of one vertex leave out its weighted
degree, which is the same whether it stays or moves.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.paper.sampling.clusters import Clusters
from mpc_cc.paper.sampling.neighborhoods import HELD_OUT, Neighborhoods, arc_affinity, row_scale
from mpc_cc.runtime.jit import inlined, kernel, wide


class Tallies(NamedTuple):
    """What a sample says of the set K that it was drawn from. Float64, and zero between uses."""

    pull: np.ndarray  # by vertex: its affinity to K
    mate_pull: np.ndarray  # by vertex: its affinity to the part of K in its own cluster
    taken: np.ndarray  # by label: how much of the cluster is in K


@kernel
def tally(
    graph: Neighborhoods,
    labels: np.ndarray,
    sample: np.ndarray,
    weights: np.ndarray,
    tallies: Tallies,
) -> None:
    """Add up the rows of special vertices, each of which stands for `weights` members of K."""
    starts, stops, neighbors, affinity, unit, _, _, flipped, beta = graph
    pull, mate_pull, taken = tallies
    for slot in range(len(sample)):
        member, weight = wide(sample[slot]), weights[slot]
        taken[labels[member]] += weight
        # No vertex pays for a pair with itself: this cancels its own share of the size.
        pull[member] += weight * unit
        mate_pull[member] += weight * unit
        for arc in range(starts[member], stops[member]):
            other = wide(neighbors[arc])
            value = weight * arc_affinity(affinity, unit, flipped, beta, arc, member, other)
            pull[other] += value
            if labels[other] == labels[member]:
                mate_pull[other] += value


@kernel
def clear(graph: Neighborhoods, labels: np.ndarray, sample: np.ndarray, tallies: Tallies) -> None:
    """Undo `tally`."""
    neighbors = graph.neighbors
    pull, mate_pull, taken = tallies
    for member in sample:
        pull[member] = mate_pull[member] = taken[labels[member]] = 0.0
        for arc in range(graph.starts[member], graph.stops[member]):
            pull[neighbors[arc]] = mate_pull[neighbors[arc]] = 0.0


@kernel
def est_margin(graph: Neighborhoods, clusters: Clusters, vertex: int) -> float:
    """What a vertex would lose by leaving for a cluster of its own, from its row."""
    starts, stops, neighbors, affinity, unit, _, _, flipped, beta = graph
    labels, inside = clusters.labels, 0.0
    mates = clusters.sizes[labels[vertex]] - 1
    if mates > 0:
        for arc in range(starts[vertex], stops[vertex]):
            other = wide(neighbors[arc])
            if labels[other] == labels[vertex]:
                inside += arc_affinity(affinity, unit, flipped, beta, arc, vertex, other)
    return inside * row_scale(graph, vertex) - unit * mates


@inlined
def est_cost_stays(tallies: Tallies, unit: int, vertex: int, label: int, margin: float) -> float:
    """EstCostStays: K leaves without the vertex, which keeps the rest of its margin."""
    return tallies.mate_pull[vertex] - unit * tallies.taken[label] - margin


@inlined
def est_cost_moves(tallies: Tallies, unit: int, vertex: int, size: float) -> float:
    """EstCostMoves: the vertex joins K, which has about `size` members."""
    return unit * size - tallies.pull[vertex]


@kernel
def est_cost_diff(
    tallies: Tallies, unit: int, vertex: int, label: int, margin: float, size: float
) -> float:
    """EstCostDiff: what moving to K saves. The margin is `est_margin`, from sampled neighbours."""
    stays = est_cost_stays(tallies, unit, vertex, label, margin)
    return stays - est_cost_moves(tallies, unit, vertex, size)


@kernel
def sampling_variance(
    total: float, squares: float, entries: int, scale: float, unseen: float
) -> float:
    """The variance of `scale * total`, a sum over a row, from the sum of its terms' squares.

    A sample that hit nothing proves little, so one miss worth `unseen` is allowed for.
    """
    if scale <= 1:
        return 0.0
    return (1 - 1 / scale) * (scale**2 * max(squares - total**2 / entries, 0.0) + unseen**2)


@kernel
def est_improvement(
    graph: Neighborhoods,
    clusters: Clusters,
    members: np.ndarray,
    inside: np.ndarray,
    taken: np.ndarray,
) -> tuple[float, float]:
    """EstImprovement: the drop in cost when `members` become a cluster, and its standard error.

    `inside` marks the members, and `taken` is zero before and after.
    """
    starts, stops, neighbors, affinity, unit, _, mass, flipped, beta = graph
    labels, sizes = clusters.labels, clusters.sizes
    for member in members:
        taken[labels[member]] += 1
    gain = variance = 0.0
    for member in members:
        vertex, label = wide(member), labels[member]
        total = squares = 0.0
        for arc in range(starts[vertex], stops[vertex]):
            other = wide(neighbors[arc])
            if inside[other] != (labels[other] == label):
                # A pair that is joined lies in two rows: trust the whole one, or both equally.
                share = 0.5 * (1 + (mass[vertex] > 0) - (mass[other] > 0)) if inside[other] else -1
                term = share * arc_affinity(affinity, unit, flipped, beta, arc, vertex, other)
                total += term
                squares += term * term
        scale, left = row_scale(graph, vertex), sizes[label] - taken[label]
        gain += scale * total + unit * (left - (len(members) - taken[label]) / 2)
        entries, unseen = stops[vertex] - starts[vertex], 2 * unit * min(left, scale)
        variance += sampling_variance(total, squares, entries, scale, unseen)
    for member in members:
        taken[labels[member]] = 0.0
    return gain, np.sqrt(variance)


@kernel
def est_savings(graph: Neighborhoods, labels: np.ndarray) -> np.ndarray:
    """By label: what each cluster saves over singletons, under the input's own weights."""
    starts, stops, neighbors, affinity, unit, _, mass, _, _ = graph
    sizes, savings = np.zeros(len(labels), np.int32), np.zeros(len(labels))
    for vertex in range(len(labels)):
        label, total = labels[vertex], 0.0
        for arc in range(starts[vertex], stops[vertex]):
            other = neighbors[arc]
            if labels[other] == label:
                share = 0.5 * (1 + (mass[vertex] > 0) - (mass[other] > 0))
                total += share * (affinity[arc] if len(affinity) else 2 * unit)
        savings[label] += total * row_scale(graph, vertex) - unit * sizes[label]
        sizes[label] += 1
    return savings


@kernel
def est_disagreements(graph: Neighborhoods, labels: np.ndarray) -> float:
    """The cost on an unweighted graph, in pairs.

    The search fits the neighbours that it saw, so they count only for themselves, and the
    held-out ones stand for the rest. That keeps the estimate unbiased for the search's result.
    """
    starts, stops, neighbors, _, _, degrees, mass, _, _ = graph
    sizes, cost = np.zeros(len(labels), np.int32), 0.0
    for vertex in range(len(labels)):
        label, start, inside = labels[vertex], starts[vertex], 0.0
        for arc in range(start, stops[vertex]):
            inside += labels[neighbors[arc]] == label
        if mass[vertex] == 0:
            weight = (degrees[vertex] - (stops[vertex] - start)) / HELD_OUT
            for arc in range(start - HELD_OUT, start):
                inside += weight * (labels[neighbors[arc]] == label)
        cost += degrees[vertex] / 2 - inside + sizes[label]
        sizes[label] += 1
    return cost
