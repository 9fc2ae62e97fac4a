"""Turn the user's constraints into firm pairs and sources."""

import numpy as np

from mpc_cc.certificate.problem import FIRM, NO_SOURCE, Problem
from mpc_cc.graph.keys import distinct
from mpc_cc.objective.constraints import Constraints, holders_of


def constrained(
    problem: Problem, constraints: Constraints, members: np.ndarray
) -> tuple[Problem, int]:
    """The problem under constraints on `members`, and the cost that obeying them forces.

    A vertex with several sources keeps one. Leaving out a constraint can only lower the bound.
    """
    holders, tags = members[holders_of(constraints.tags)], constraints.tags.values
    counts = np.bincount(tags)[tags]
    sources = problem.sources.copy()
    sources[holders[counts > 2]] = tags[counts > 2]
    apart = holders[counts == 2][np.argsort(tags[counts == 2], kind="stable")]
    followers = np.flatnonzero(constraints.groups != np.arange(len(members)))
    together = _keys(members[followers], members[constraints.groups[followers]])

    listed = _keys(problem.tails, problem.heads)
    keys, codes = distinct(np.concatenate([listed, together, _keys(apart[::2], apart[1::2])]))
    tails, heads = (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)
    values = -problem.unit * problem.weights[tails].astype(np.int64) * problem.weights[heads]
    values[: len(listed)] = problem.values
    joined, cut = np.zeros(len(keys), bool), sources[tails] == sources[heads]
    cut &= sources[tails] != NO_SOURCE
    joined[codes[len(listed) : len(listed) + len(together)]] = True
    cut[codes[len(listed) + len(together) :]] = True
    forced = np.maximum(values[cut], 0).sum() + np.maximum(-values[joined], 0).sum()
    values[joined], values[cut] = FIRM, -FIRM
    return problem._replace(tails=tails, heads=heads, values=values, sources=sources), int(forced)


def _keys(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.minimum(ones, others).astype(np.int64) << 32 | np.maximum(ones, others)
