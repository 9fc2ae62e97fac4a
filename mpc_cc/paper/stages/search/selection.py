"""Pivot selection and neighbour marking. No round: any machine can hash a ghost's coin."""

import numpy as np

from mpc_cc.graph.block import Block, attracts
from mpc_cc.graph.hashing import uniform
from mpc_cc.paper.stages.search.state import Rules
from mpc_cc.runtime.jit import inlined, kernel

MAX_PROBABILITY = 0.5


@kernel
def select_pivots(block: Block, pinned: np.ndarray, rules: Rules, seed: int) -> np.ndarray:
    """Whether each own vertex and ghost is a pivot: with probability rate / degree."""
    selected = np.zeros(len(block.vertices), np.bool_)
    for vertex, degree in enumerate(block.degrees):
        coin = uniform(seed, block.vertices[vertex])
        wanted = coin < MAX_PROBABILITY and coin * degree < rules.rate
        selected[vertex] = wanted and degree > 0 and not pinned[vertex]
    return selected


@inlined
def similar(degree: int, other: int, ratio: float) -> bool:
    return ratio * max(degree, other) <= min(degree, other)


@inlined
def is_candidate(block: Block, pinned: np.ndarray, window: float, vertex: int, arc: int) -> bool:
    """Whether a pivot at one end of this arc of a free vertex marks the other end."""
    head = block.neighbors[arc]
    near = similar(block.degrees[vertex], block.degrees[head], window)
    return near & attracts(block, vertex, arc) & (not pinned[head])


def dropped_vertices(block: Block, pinned: np.ndarray, rules: Rules, seed: int) -> np.ndarray:
    """The own vertices that no pivot may take: under the paper's rule, those marked twice."""
    if not rules.drop:
        return np.zeros(block.size, bool)
    return _marks(block, pinned, select_pivots(block, pinned, rules, seed), rules.window) > 1


@kernel
def _marks(block: Block, pinned: np.ndarray, selected: np.ndarray, window: float) -> np.ndarray:
    marks = selected[: block.size].astype(np.int32)
    for vertex in range(block.size):
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            if selected[block.neighbors[arc]]:
                marks[vertex] += is_candidate(block, pinned, window, vertex, arc)
    return marks
