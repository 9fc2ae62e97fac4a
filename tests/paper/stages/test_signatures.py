import numpy as np
import pytest

from mpc_cc.graph.csr import unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.objective.loading.blocks import block_of
from mpc_cc.objective.weights import arc_tails
from mpc_cc.paper.stages.preclustering.signatures import agreeing_arcs, sign


def judged(size, density, agreement):
    """For each arc of some near-cliques: whether it agrees, and its ends' true difference."""
    count = 1200 // size
    edges, _ = planted(np.full(count, size), density, 0.0002, 0)
    block = block_of(unweighted(count * size, edges))
    tails, heads = arc_tails(block), block.neighbors
    closed = np.eye(block.size, dtype=np.float32)
    closed[tails, heads] = 1
    counts, shared = closed.sum(axis=1), (closed @ closed)[tails, heads]
    differences = counts[tails] + counts[heads] - 2 * shared
    shares = differences.astype(float) / np.maximum(counts[tails], counts[heads])
    return agreeing_arcs(block, sign(block, 0), agreement), shares


@pytest.mark.parametrize("size", [6, 15, 50])
def test_small_neighbourhoods_that_agree_are_always_found_and_few_others(size):
    agrees, shares = judged(size, 0.9, 0.21)
    assert 0.1 < np.mean(shares < 0.21) < 0.9
    assert agrees[shares < 0.21].all()
    assert agrees[shares > 0.3].mean() < 0.1


@pytest.mark.parametrize("size", [100, 400])
@pytest.mark.parametrize("density,agreement,found", [(0.95, 0.2, 1), (0.8, 0.2, 0), (0.8, 0.6, 1)])
def test_large_neighbourhoods_are_judged_by_a_sample(size, density, agreement, found):
    agrees, shares = judged(size, density, agreement)
    assert np.mean(shares < agreement) == pytest.approx(found, abs=0.02)
    assert agrees.mean() == pytest.approx(found, abs=0.06)
