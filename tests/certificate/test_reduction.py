import numpy as np
import pytest

from mpc_cc.certificate.problem import NO_SOURCE, Problem
from mpc_cc.certificate.reduction import settled_vertices
from tests.certificate.cases import KINDS, random_case, ranking


@pytest.mark.parametrize("kind", KINDS)
def test_one_optimum_has_every_settled_cluster(kind):
    contested, size = 0, 7
    for seed in range(150):
        case = random_case(kind, seed, size)
        labelings, costs = ranking(case)
        optima = labelings[costs == costs[0]]
        tails, heads = np.ascontiguousarray(case.edges.T, np.int32)
        traits = (case.weights.astype(np.int32), np.full(size, NO_SOURCE, np.int32))
        values = case.values[tails, heads]
        problem = Problem(tails, heads, values, case.unit, *traits, np.zeros(size, bool))
        for labels in labelings[:8].astype(np.int32):
            settled = settled_vertices(problem, labels, np.ones(size, bool))
            ours = labels[settled, None] == labels
            assert ((optima[:, settled, None] == optima[:, None]) == ours).all(axis=(1, 2)).any()
            contested += np.any((case.values[settled] > 0) & ~ours)
    assert contested > 0  # Some settled cluster had a rival.
