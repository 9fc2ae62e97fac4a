"""The bound that whole stars give a region. It suits a large graph without scores."""

import numpy as np

from mpc_cc.certificate.problem import Problem
from mpc_cc.certificate.regions import Batch
from mpc_cc.certificate.stars.packing import loose_spokes, value
from mpc_cc.certificate.stars.search import Effort, pack
from mpc_cc.graph.csr import from_edges
from mpc_cc.runtime.clock import Clock

SPOKE_BYTES = 112  # of working memory
LARGEST_VALUE = 1 << 29  # a firm pair is taken at this, which fits 32 bits


def is_plain(problem: Problem) -> bool:
    """Whether nearly every listed pair attracts by as much as an absent pair repels."""
    weight = _usual_weight(problem)
    return bool(np.mean(problem.values == problem.unit * weight**2) > 0.9)


def star_bound(batch: Batch, steps: int, memory: int, seed: int, clock: Clock) -> int:
    """The stars see one repulsion for all absent pairs, so lighter vertices are centres only."""
    problem, weight = batch.problem, _usual_weight(batch.problem)
    unit, is_leaf = problem.unit * weight**2, ~problem.ghosts & (problem.weights >= weight)
    numbers = np.empty(len(is_leaf), np.int32)
    # A cluster's members lie side by side, and so do the hubs: they share the cache.
    highest = np.zeros(len(is_leaf), np.int64)
    np.maximum.at(highest, batch.labels, np.arange(len(is_leaf)))
    numbers[np.lexsort((highest[batch.labels], ~is_leaf))] = np.arange(len(is_leaf))
    ones, others, leaves = numbers[problem.tails], numbers[problem.heads], int(is_leaf.sum())
    tails, heads = np.minimum(ones, others), np.maximum(ones, others)
    values = problem.values.clip(-LARGEST_VALUE, LARGEST_VALUE).astype(np.int32)
    among, attracts = heads < leaves, (values > 0) & (tails < leaves)
    affinity = values[among] + np.int32(unit)
    graph = from_edges(np.ones(leaves, np.int32), tails[among], heads[among], affinity, unit)
    spokes = loose_spokes(heads[attracts], tails[attracts], values[attracts])
    effort = Effort(steps, min(3 * len(spokes.star) // 2, memory // SPOKE_BYTES))
    return value(pack(graph, spokes, effort, seed, clock))


def _usual_weight(problem: Problem) -> int:
    return max(int(np.median(problem.weights)), 1)
