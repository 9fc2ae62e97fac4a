"""What a model knows of the graph: each vertex's neighbours, or a uniform sample of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.csr import UNIT, Csr
from mpc_cc.runtime.jit import inlined, kernel

HELD_OUT = 4
"""Sampled neighbours per vertex that the search never sees, so they can judge its result."""


class Neighborhoods(NamedTuple):
    """Row v is `neighbors[starts[v]:stops[v]]`, in any order.

    A special vertex's row is whole. Any other row is a uniform sample without repeats, and the
    HELD_OUT entries before its start continue that sample.
    """

    starts: np.ndarray  # int64
    stops: np.ndarray  # int64
    neighbors: np.ndarray  # int32
    affinity: np.ndarray  # int32, as in Csr; empty for an unweighted graph
    unit: int
    degrees: np.ndarray  # float64, attracting pairs; in a stream, estimated for sampled rows
    mass: np.ndarray  # float32: one over its chance of being special if it is, else 0
    flipped: np.ndarray  # int32, one row of labels per clustering whose cut edges weigh more
    beta: float

    @property
    def is_whole(self) -> bool:
        return bool(self.mass.all())


def whole(graph: Csr) -> Neighborhoods:
    """A graph in which every vertex is special. It shares the arrays."""
    size = len(graph.offsets) - 1
    return Neighborhoods(
        graph.offsets[:-1],
        graph.offsets[1:],
        graph.neighbors,
        graph.affinity,
        int(graph.unit),
        _attracting_degrees(graph),
        np.ones(size, np.float32),
        np.empty((0, size), np.int32),
        0.0,
    )


def sampled(
    starts: np.ndarray,
    stops: np.ndarray,
    neighbors: np.ndarray,
    degrees: np.ndarray,
    mass: np.ndarray,
) -> Neighborhoods:
    """An unweighted graph, from rows in random order. The front of each sample is held out."""
    return Neighborhoods(
        starts + HELD_OUT * (mass == 0),
        stops,
        neighbors,
        np.empty(0, np.int32),
        UNIT,
        degrees.astype(np.float64, copy=False),
        mass.astype(np.float32, copy=False),
        np.empty((0, len(starts)), np.int32),
        0.0,
    )


def with_flips(graph: Neighborhoods, clusterings: Sequence[object], beta: float) -> Neighborhoods:
    """The same rows, in which an edge weighs `beta` more for each clustering that cuts it."""
    flipped = np.array(clusterings, np.int32).reshape(len(clusterings), len(graph.starts))
    return graph._replace(flipped=flipped, beta=float(beta))


@inlined
def row_scale(graph: Neighborhoods, vertex: int) -> float:
    """How many neighbours each entry of a row stands for."""
    if graph.mass[vertex] > 0:
        return 1.0
    return graph.degrees[vertex] / (graph.stops[vertex] - graph.starts[vertex])


@inlined
def attracts(affinity: np.ndarray, unit: int, arc: int) -> bool:
    return len(affinity) == 0 or affinity[arc] > unit


@kernel
def arc_affinity(
    affinity: np.ndarray, unit: int, flipped: np.ndarray, beta: float, arc: int, v: int, u: int
) -> float:
    """The affinity of the arc from v to u after the flips: a whole number, so sums are exact."""
    value = float(affinity[arc]) if len(affinity) else 2.0 * unit
    cuts = 0
    for flip in range(len(flipped)):
        cuts += flipped[flip, v] != flipped[flip, u]
    return value + cuts * np.floor(beta * max(value - unit, 0.0))


@kernel
def _attracting_degrees(graph: Csr) -> np.ndarray:
    offsets, _, affinity, unit, _ = graph
    degrees = np.zeros(len(offsets) - 1)
    for vertex in range(len(degrees)):
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            degrees[vertex] += affinity[arc] > unit
    return degrees
