"""The part of the graph that one machine holds."""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.runtime.jit import inlined, kernel, wide

HUB_DEGREE = 1024
HUB_RATIO = 100


class Block(NamedTuple):
    """A range of vertices with their arcs, in the order of their heads' global numbers.

    Local numbers count the own vertices first, then the ghosts: neighbours that other machines
    own, in global order. A hub is split: see `keeps_arc`.
    """

    first: int  # the global number of local vertex 0
    size: int  # own vertices
    unit: int  # as in Csr
    offsets: np.ndarray  # int64, size + 1
    neighbors: np.ndarray  # int32, local numbers
    affinity: np.ndarray  # int32
    vertices: np.ndarray  # int32, the global number of each own vertex and ghost
    degrees: np.ndarray  # int32, their listed pairs in the whole graph
    weights: np.ndarray  # int32, of own vertices and ghosts, as in Csr
    owners: np.ndarray  # int64, machines + 1: machine i owns owners[i] up to owners[i + 1]
    exports: np.ndarray  # int32, the own vertices that are ghosts elsewhere, by machine
    export_bounds: np.ndarray  # int64, machines + 1


@inlined
def repulsion(graph: Block | Csr, vertex: int, other: int) -> int:
    """What it costs to join two vertices if their pair is absent. A higher affinity attracts."""
    return graph.unit * graph.weights[vertex] * graph.weights[other]


@inlined
def attracts(graph: Block | Csr, vertex: int, arc: int) -> bool:
    """Whether the ends of this arc of `vertex` gain by sharing a cluster."""
    return graph.affinity[arc] > repulsion(graph, vertex, graph.neighbors[arc])


@kernel
def repulsions(graph: Block | Csr, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
    result = np.empty(len(vertices), np.int64)
    for pair in range(len(vertices)):
        result[pair] = repulsion(graph, vertices[pair], others[pair])
    return result


@inlined
def keeps_arc(degree: int, other_degree: int) -> bool:
    """Whether a vertex stores its arc to a neighbour.

    A hub's edges to far smaller vertices are stored with those alone, which spreads it over
    their machines. The rule ignores the machine count, so results do too.
    """
    return degree <= HUB_DEGREE or degree <= HUB_RATIO * wide(other_degree)


@kernel
def keeps_arcs(degrees: np.ndarray, other_degrees: np.ndarray) -> np.ndarray:
    result = np.empty(len(degrees), np.bool_)
    for arc in range(len(degrees)):
        result[arc] = keeps_arc(degrees[arc], other_degrees[arc])
    return result


@inlined
def is_primary(degree: int, vertex: int, other_degree: int, other: int) -> bool:
    """True for one arc of each edge, which is always stored. Vertices are global numbers."""
    return degree < other_degree or (degree == other_degree and vertex < other)


@kernel
def primary_arcs(block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of the graph on just one machine: its ends' local numbers, and its weight."""
    degrees, vertices, count = block.degrees, block.vertices, 0
    tails, heads, weights = np.empty((3, len(block.neighbors)), np.int32)
    for vertex in range(block.size):
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            head = block.neighbors[arc]
            if is_primary(degrees[vertex], vertices[vertex], degrees[head], vertices[head]):
                tails[count], heads[count] = vertex, head
                weights[count] = block.affinity[arc] - repulsion(block, vertex, head)
                count += 1
    return tails[:count], heads[:count], weights[:count]
