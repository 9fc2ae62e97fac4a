"""The pairs that one machine answers for.

Every pair of the graph, listed or absent, belongs to the machine that has its lower end by (degree,
number) as a member. No pair counts twice, so the bounds of the machines add up.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.partitions import group_by
from mpc_cc.runtime.jit import inlined, kernel

FIRM = 1 << 40
"""The value of a pair that must be joined, and minus that of a pair that must be cut.

Any finite value gives a valid bound: it changes the cost of no clustering that obeys.
"""

NO_SOURCE = -1


class Problem(NamedTuple):
    """Vertices are in order of (degree, number), so a pair's tail is its lower end."""

    tails: np.ndarray  # int32, of the listed pairs
    heads: np.ndarray  # int32
    values: np.ndarray  # int64: what joining the pair earns
    unit: int
    weights: np.ndarray  # int32, as in Csr
    sources: np.ndarray  # int32: two vertices of one source must be cut
    ghosts: np.ndarray  # bool: it is a member of another machine

    def with_pairs(self, pairs: np.ndarray) -> "Problem":
        return self._replace(
            tails=self.tails[pairs], heads=self.heads[pairs], values=self.values[pairs]
        )


class Arcs(NamedTuple):
    """Both arcs of some listed pairs, by tail."""

    offsets: np.ndarray
    neighbors: np.ndarray
    pairs: np.ndarray


def arcs_of(problem: Problem, chosen: np.ndarray) -> Arcs:
    pairs = np.flatnonzero(chosen).astype(np.int32)
    tails, heads = problem.tails[pairs], problem.heads[pairs]
    offsets, order = group_by(np.concatenate([tails, heads]), len(problem.weights))
    return Arcs(offsets, np.concatenate([heads, tails])[order], np.tile(pairs, 2)[order])


@inlined
def absent_value(problem: Problem, tail: int, head: int) -> int:
    """What joining an absent pair earns here. That is nothing if another machine has it."""
    if problem.ghosts[tail]:
        return 0
    if problem.sources[tail] != NO_SOURCE and problem.sources[tail] == problem.sources[head]:
        return -FIRM
    return -problem.unit * problem.weights[tail] * problem.weights[head]


@kernel
def disagreements(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """For each vertex, the cost of the pairs whose tail it is. Sources are taken to be obeyed."""
    weights, ghosts, unit = problem.weights, problem.ghosts, problem.unit
    costs, higher = np.zeros(len(labels), np.int64), np.zeros(len(labels), np.int64)
    for vertex in range(len(labels) - 1, -1, -1):
        if not ghosts[vertex]:
            costs[vertex] = unit * weights[vertex] * higher[labels[vertex]]
        higher[labels[vertex]] += weights[vertex]
    for pair, value in enumerate(problem.values):
        tail, head = problem.tails[pair], problem.heads[pair]
        if ghosts[tail]:
            continue
        if labels[tail] == labels[head]:
            costs[tail] += max(-value, 0) - unit * weights[tail] * weights[head]
        else:
            costs[tail] += max(value, 0)
    return costs


def obeys(problem: Problem, labels: np.ndarray) -> bool:
    """Whether a clustering respects the firm pairs and the sources."""
    firm = np.abs(problem.values) == FIRM
    joined = labels[problem.tails[firm]] == labels[problem.heads[firm]]
    places = (labels.astype(np.int64) << 32 | problem.sources)[problem.sources != NO_SOURCE]
    return bool(np.all(joined == (problem.values[firm] > 0))) and (
        len(np.unique(places)) == len(places)
    )


@kernel
def grains(problem: Problem, regions: np.ndarray, count: int) -> np.ndarray:
    """For each region, a number that divides the cost of every clustering that obeys."""
    result = np.zeros(count, np.int64)
    for vertex, weight in enumerate(problem.weights):
        result[regions[vertex]] = np.gcd(result[regions[vertex]], weight)
    result = result * result * problem.unit
    for pair, value in enumerate(problem.values):
        region = regions[problem.tails[pair]]
        if abs(value) != FIRM and (result[region] == 0 or value % result[region]):
            result[region] = np.gcd(result[region], abs(value))
    return np.maximum(result, 1)
