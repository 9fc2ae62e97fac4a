"""The visits of Faster-Local-Search: move one vertex, then try it as a pivot.

A step is taken when its estimated gain exceeds its standard error. On whole rows the error is
zero, so every step lowers the cost.
"""

import numpy as np

from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.paper.sampling.clusters import ALONE, Clusters, move
from mpc_cc.paper.sampling.estimators import est_improvement, sampling_variance
from mpc_cc.paper.sampling.generate import generate_cluster
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods, arc_affinity, row_scale
from mpc_cc.paper.sampling.workspace import Settings, Workspace
from mpc_cc.runtime.jit import kernel, wide


@kernel
def visit_vertices(
    graph: Neighborhoods,
    clusters: Clusters,
    work: Workspace,
    settings: Settings,
    vertices: np.ndarray,
    settled: int,
    seed: int,
) -> None:
    """One visit to each vertex. No vertex wants to move while the count of moves is `settled`."""
    degrees, mass, counts, inside = graph.degrees, graph.mass, clusters.counts, work.inside
    for place in range(len(vertices)):
        vertex = wide(vertices[place])
        if counts[1] != settled:
            _move_vertex(graph, clusters, work, vertex)
        drawn = uniform(seed, vertex) * degrees[vertex] < settings.pivot_rate * mass[vertex]
        if not drawn or not _has_news(graph, clusters, vertex, wide(work.pivot_times[vertex])):
            continue
        members = generate_cluster(graph, clusters, work, settings, vertex, mix(seed, vertex))
        if not _is_cluster(clusters, members):
            gain, error = est_improvement(graph, clusters, members, inside, work.tallies.taken)
            if gain > error + settings.threshold:
                for slot in range(len(members)):
                    move(clusters, wide(members[slot]), vertex if slot else ALONE)
        for member in members:
            inside[member] = False


@kernel
def _move_vertex(graph: Neighborhoods, clusters: Clusters, work: Workspace, vertex: int) -> None:
    """Move a vertex to a neighbour's cluster or to its own, whichever gains most."""
    starts, stops, neighbors, affinity, unit, _, _, flipped, beta = graph
    labels, sizes = clusters.labels, clusters.sizes
    totals, squares, _ = work.tallies  # borrowed, and indexed by label here
    for arc in range(starts[vertex], stops[vertex]):
        other = wide(neighbors[arc])
        value = arc_affinity(affinity, unit, flipped, beta, arc, vertex, other)
        totals[labels[other]] += value
        squares[labels[other]] += value * value
    own, scale = labels[vertex], row_scale(graph, vertex)
    own_total, own_squares, mates = totals[own], squares[own], sizes[own] - 1
    best = best_total = best_squares = 0.0
    target = ALONE
    for arc in range(starts[vertex], stops[vertex]):
        label = labels[neighbors[arc]]
        margin = scale * totals[label] - unit * sizes[label]
        if label != own and margin > best:
            best, best_total, best_squares = margin, totals[label], squares[label]
            target = neighbors[arc]
        totals[label] = squares[label] = 0.0
    variance = sampling_variance(
        best_total - own_total,
        best_squares + own_squares,
        stops[vertex] - starts[vertex],
        scale,
        2 * unit * min(mates, scale),
    )
    if best - (scale * own_total - unit * mates) > np.sqrt(variance):
        move(clusters, vertex, target)
        work.atoms[vertex] = -1


@kernel
def _has_news(graph: Neighborhoods, clusters: Clusters, pivot: int, time: int) -> bool:
    """Whether the cluster of a pivot, or of a neighbour, has changed since `time`."""
    neighbors, labels, changed = graph.neighbors, clusters.labels, clusters.changed
    latest = changed[labels[pivot]]
    for arc in range(graph.starts[pivot], graph.stops[pivot]):
        latest = max(latest, changed[labels[neighbors[arc]]])
    return latest > time


@kernel
def _is_cluster(clusters: Clusters, members: np.ndarray) -> bool:
    labels, mates = clusters.labels, 0
    for member in members:
        mates += labels[member] == labels[members[0]]
    return mates == len(members) == clusters.sizes[labels[members[0]]]
