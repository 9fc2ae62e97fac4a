"""Atoms and admissibility queries, from special vertices and neighbour samples."""

import numpy as np

from mpc_cc.graph.hashing import mix
from mpc_cc.graph.partitions import find_root
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods, attracts, row_scale
from mpc_cc.runtime.jit import inlined, kernel, wide

PROBES = 64
"""Entries of a row that one agreement test reads, so that no test costs a whole degree."""


@inlined
def degree_similar(degree: float, other: float, epsilon: float) -> bool:
    return min(degree, other) >= epsilon * max(degree, other)


@kernel
def mark_neighbors(graph: Neighborhoods, vertex: int, adjacent: np.ndarray, value: bool) -> None:
    """Set or clear the marks of a special vertex's attracting neighbours."""
    neighbors, affinity, unit = graph.neighbors, graph.affinity, graph.unit
    for arc in range(graph.starts[vertex], graph.stops[vertex]):
        if attracts(affinity, unit, arc):
            adjacent[neighbors[arc]] = value


@kernel
def is_admissible(
    graph: Neighborhoods, pivot: int, adjacent: np.ndarray, vertex: int, epsilon: float
) -> bool:
    """Whether two vertices have similar degrees and enough common neighbours similar to both.

    `adjacent` marks the pivot's neighbours. Neighbourhoods are closed. Atoms are not looked at.
    """
    starts, stops, neighbors, affinity, unit, degrees, _, _, _ = graph
    degree, pivot_degree = degrees[vertex], degrees[pivot]
    if not degree_similar(degree, pivot_degree, epsilon):
        return False
    missing = epsilon * min(degree, pivot_degree) - 2 * adjacent[vertex]
    scale = row_scale(graph, vertex)
    for arc in range(starts[vertex], stops[vertex]):
        if missing <= 0:
            break
        common = neighbors[arc]
        if (
            adjacent[common]
            and attracts(affinity, unit, arc)
            and degree_similar(degrees[common], degree, epsilon)
            and degree_similar(degrees[common], pivot_degree, epsilon)
        ):
            missing -= scale
    return missing <= 0


@kernel
def est_common_neighbors(
    graph: Neighborhoods, adjacent: np.ndarray, vertex: int, seed: int
) -> float:
    """How many of a vertex's neighbours are marked, in an unweighted graph."""
    neighbors, start = graph.neighbors, graph.starts[vertex]
    entries, hits = graph.stops[vertex] - start, 0
    probes = min(entries, PROBES)
    for probe in range(probes):
        position = probe if entries <= PROBES else mix(seed, probe) % entries
        hits += adjacent[neighbors[start + position]]
    return hits * graph.degrees[vertex] / max(probes, 1)


@kernel
def sampled_atoms(
    graph: Neighborhoods, agreement: float, lightness: float, seed: int
) -> np.ndarray:
    """Each vertex's atom, named by its smallest vertex, or -1. The graph is unweighted.

    Only edges at a special vertex can be tested. The first pass finds the light vertices, which
    lose more than a share `lightness` of those; the second joins the edges that are left.
    """
    starts, stops, neighbors, _, _, degrees, mass, _, _ = graph
    size = len(starts)
    adjacent, joined = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    tested, lost = np.zeros(size, np.int32), np.zeros(size, np.int32)
    parents = np.empty(size, np.int32)
    for vertex in range(size):
        parents[vertex] = vertex
    for step in range(2 * size):
        joining, special = step >= size, step % size
        if mass[special] == 0:
            continue
        mark_neighbors(graph, special, adjacent, step >= 0)
        light = lost[special] > lightness * tested[special]
        for arc in range(starts[special], stops[special]):
            other = wide(neighbors[arc])
            if mass[other] > 0 and other < special:
                continue
            if joining and light and lost[other] > lightness * tested[other]:
                continue
            limit = agreement * (max(degrees[special], degrees[other]) + 1)
            agree = abs(degrees[special] - degrees[other]) < limit
            if agree:
                common = est_common_neighbors(graph, adjacent, other, mix(seed + special, other))
                agree = degrees[special] + degrees[other] - 2 - 2 * common < limit
            if not joining:
                for end in (special, other):
                    tested[end] += 1
                    lost[end] += not agree
            elif agree:
                one, two = find_root(parents, special), find_root(parents, other)
                parents[max(one, two)] = min(one, two)
                joined[special] = joined[other] = True
        mark_neighbors(graph, special, adjacent, step < 0)
    for vertex in range(size):
        parents[vertex] = parents[parents[vertex]] if joined[vertex] else -1
    return parents
