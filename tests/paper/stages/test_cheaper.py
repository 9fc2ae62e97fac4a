import numpy as np
import pytest

from mpc_cc.paper.stages.cheaper import cheaper
from tests.graphs import clustering_of, labels_of, load, noisy_clusters
from tests.oracles import disagreements, pair_values


@pytest.mark.parametrize("seed", range(10))
def test_the_result_costs_no_more_than_either(seed):
    edges, random = noisy_clusters(seed), np.random.default_rng(seed)
    graph = load(edges, 1 + seed % 3, size=60)
    first, second = (clustering_of(graph, random.integers(0, 40 + 20 * seed, 60)) for _ in "ab")
    best = cheaper(graph, first, second)
    assert best.cost <= min(first.cost, second.cost)
    assert best.cost == disagreements(pair_values(60, edges), labels_of(graph, best)) * graph.unit


def test_each_region_comes_from_the_clustering_that_has_it_right():
    graph = load([(0, 1), (2, 3)], 2)
    first, second = clustering_of(graph, [0, 0, 2, 3]), clustering_of(graph, [0, 1, 2, 2])
    assert labels_of(graph, cheaper(graph, first, second)).tolist() == [0, 0, 2, 2]
