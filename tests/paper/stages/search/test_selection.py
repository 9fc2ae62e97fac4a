import numpy as np
import pytest

from mpc_cc.options.search import SearchOptions
from mpc_cc.paper.stages.search.samples import draw_samples
from mpc_cc.paper.stages.search.selection import dropped_vertices, select_pivots
from mpc_cc.paper.stages.search.state import Rules
from tests.graphs import load
from tests.oracles import pair_values, random_edges


def only_block(edges):
    graph = load(edges)
    return graph.engine.values(graph.blocks)[0], np.zeros(graph.vertices, bool)


@pytest.mark.parametrize(("degree", "probability"), [(2, 0.5), (12, 0.25), (60, 0.05)])
def test_a_vertex_is_a_pivot_with_probability_rate_over_degree(degree, probability):
    ring = [(v, (v + step) % 500) for v in range(500) for step in range(1, degree // 2 + 1)]
    block, pinned = only_block(ring)
    rules = Rules.of(SearchOptions())
    share = np.mean([select_pivots(block, pinned, rules, seed) for seed in range(100)])
    assert share == pytest.approx(probability, abs=4 * (probability / 50_000) ** 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_papers_rule_drops_exactly_the_vertices_marked_twice(seed):
    edges = random_edges(seed, 60, 0.1)
    block, pinned = only_block(edges)
    rules = Rules.of(SearchOptions(contest="drop", pivot_rate=1.5, epsilon=0))
    closed = pair_values(60, edges) >= 0
    marks = closed[select_pivots(block, pinned, rules, seed)].sum(axis=0)
    assert (marks > 1).any()
    assert (dropped_vertices(block, pinned, rules, seed) == (marks > 1)).all()
    assert not dropped_vertices(block, pinned, rules._replace(drop=False), seed).any()


def test_a_sample_is_the_pivot_and_a_uniform_choice_of_its_neighbours():
    block, pinned = only_block([(0, leaf) for leaf in range(1, 41)])
    rules = Rules.of(SearchOptions(sample_size=11, epsilon=0))
    samples = np.array(
        [draw_samples(block, pinned, np.array([0]), rules, seed).members for seed in range(2000)]
    )
    assert (samples[:, 0] == 0).all()
    assert (np.diff(samples) > 0).all()
    assert np.bincount(samples.ravel())[1:] / 2000 == pytest.approx(np.full(40, 0.25), abs=0.04)
