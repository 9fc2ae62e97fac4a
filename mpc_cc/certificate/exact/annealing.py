"""Look for a cheaper clustering of one region, with refinement's own annealing."""

import numpy as np

from mpc_cc.certificate.problem import FIRM, NO_SOURCE, Problem
from mpc_cc.graph.csr import from_edges
from mpc_cc.graph.partitions import components
from mpc_cc.objective.constraints import Constraints, tags_of
from mpc_cc.refinement.annealing.improve import improve
from mpc_cc.runtime.clock import Clock


def annealed(
    problem: Problem, labels: np.ndarray, sweeps: float, seed: int, clock: Clock
) -> np.ndarray:
    # A firm pair costs the same in all that obey, so it may as well be absent.
    firm = np.abs(problem.values) == FIRM
    plain = problem.with_pairs(~firm & ~problem.ghosts[problem.heads])
    tails, heads, weights = plain.tails, plain.heads, plain.weights
    affinity = (plain.values + plain.unit * weights[tails] * weights[heads]).astype(np.int32)
    graph = from_edges(weights, tails, heads, affinity, plain.unit)
    constrained = firm.any() or np.any(problem.sources != NO_SOURCE)
    found = improve(
        graph, labels, sweeps, seed, clock, _constraints(problem) if constrained else None
    )
    return without_ghosts(problem, found)


def without_ghosts(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """The same clusters of members, with each ghost alone."""
    members, result = np.flatnonzero(~problem.ghosts), np.arange(len(labels), dtype=np.int32)
    lowest = np.full(len(labels), len(labels), np.int32)
    np.minimum.at(lowest, labels[members], members)
    result[members] = lowest[labels[members]]
    return result


def _constraints(problem: Problem) -> Constraints:
    size, joined, cut = len(problem.weights), problem.values == FIRM, problem.values == -FIRM
    sourced, noes = np.flatnonzero(problem.sources != NO_SOURCE), np.arange(cut.sum())
    holders = np.concatenate([problem.tails[cut], problem.heads[cut], sourced])
    tags = np.concatenate([noes, noes, len(noes) + problem.sources[sourced]])
    groups = components(size, problem.tails[joined], problem.heads[joined])
    return Constraints(groups, tags_of(holders, tags, size))
