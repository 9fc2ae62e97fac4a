"""Refinement of a large graph in parts, which fit the caches and run on every core."""

import itertools

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.partitions import group_by
from mpc_cc.objective.cost import cost
from mpc_cc.refinement.annealing.grouping import near_moves, pack
from mpc_cc.refinement.annealing.improve import improve
from mpc_cc.refinement.annealing.sweeps import VISIT_WORK
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.jit import kernel
from mpc_cc.runtime.threads import in_parallel

PART_ARCS = 1 << 20
FEWEST_PARTS, MOST_PARTS = 4, 32
EPOCH_SWEEPS = 35
FEW_SWEEPS, LEAST_GAIN = 100, 1e-4
"""With so small an effort, an epoch that gains less than this share of the cost is the last."""


def anneal(graph: Csr, labels: np.ndarray, sweeps: float, seed: int, clock: Clock) -> np.ndarray:
    """`improve`, for a graph of any size."""
    count = min((len(graph.neighbors) + VISIT_WORK * len(labels)) // PART_ARCS, MOST_PARTS)
    if count < FEWEST_PARTS:
        return improve(graph, labels, sweeps, seed, clock)
    now = cost(graph, labels)
    for epoch in itertools.count():
        if epoch * EPOCH_SWEEPS >= sweeps or clock.expired:
            break
        labels = improve_parts(graph, labels, count, derive(seed, "parts", epoch), clock)
        before, now = now, cost(graph, labels)
        if sweeps <= FEW_SWEEPS and before - now < LEAST_GAIN * now:
            break
    return labels


def improve_parts(
    graph: Csr, labels: np.ndarray, count: int, seed: int, clock: Clock
) -> np.ndarray:
    """One epoch: group whole clusters into `count` parts, and improve each alone."""
    size = len(labels)
    loads = np.bincount(labels, np.diff(graph.offsets) + VISIT_WORK, size).astype(np.int64)
    masses = np.bincount(labels, graph.weights, size).astype(np.int64)
    links = near_moves(graph, labels, masses, np.arange(size, dtype=np.int32), seed)
    parts = pack(loads, links, count, int(loads.sum())).clip(0)[labels]
    bounds, order = group_by(parts, count)
    places, leaders, result = np.empty((3, size), np.int32)
    places[order] = np.arange(size) - bounds[parts[order]]
    leaders[labels[order]] = places[order]

    def improve_part(part: int) -> None:
        vertices = order[bounds[part] : bounds[part + 1]]
        own = leaders[labels[vertices]]
        if not clock.expired:
            inside = induced(graph, vertices, parts, places)
            own = improve(inside, own, EPOCH_SWEEPS, derive(seed, part), clock)
        result[vertices] = vertices[own]

    in_parallel(improve_part, range(count))
    return result


@kernel
def induced(graph: Csr, vertices: np.ndarray, parts: np.ndarray, places: np.ndarray) -> Csr:
    """The graph on one part's vertices. `places` holds each vertex's position in its part."""
    offsets, neighbors, affinity, unit, weights = graph
    room = 1
    for vertex in vertices:
        room += offsets[vertex + 1] - offsets[vertex]
    heads, values = np.empty(room, np.int32), np.empty(room, np.int32)
    new_offsets, filled = np.zeros(len(vertices) + 1, np.int64), 0
    for place, vertex in enumerate(vertices):
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            if parts[neighbors[arc]] == parts[vertex]:
                heads[filled], values[filled] = places[neighbors[arc]], affinity[arc]
                filled += 1
        new_offsets[place + 1] = filled
    return Csr(new_offsets, heads[:filled], values[:filled], unit, weights[vertices])
