import numpy as np
import pytest

from mpc_cc.graph.hashing import derive
from mpc_cc.graph.three_way import three_way_pivot as sequential_three_way
from mpc_cc.paper.stages.pivot import classic_pivot, turns_of
from mpc_cc.paper.stages.three_way import three_way_pivot
from tests.graphs import clustering_of, labels_of, load, noisy_clusters, with_hub
from tests.oracles import as_sets, pair_values


@pytest.mark.parametrize("machines", [1, 4])
@pytest.mark.parametrize("seed", range(6))
def test_classic_pivot_is_the_sequential_algorithm(seed, machines):
    size, edges = (1500, with_hub(seed)) if seed % 2 else (60, noisy_clusters(seed))
    closed, expected = pair_values(size, edges) >= 0, np.full(size, -1)
    for pivot in np.argsort(turns_of(np.arange(size, dtype=np.int32), derive(seed, "pivot"))):
        if expected[pivot] < 0:
            expected[closed[pivot] & (expected < 0)] = pivot
    graph = load(edges, machines, size=size)
    assert as_sets(labels_of(graph, classic_pivot(graph, seed))) == as_sets(expected)


@pytest.mark.parametrize("seed", range(12))
def test_the_distributed_three_way_pivot_follows_the_sequential_rule(seed):
    clusterings = np.random.default_rng(seed).integers(0, 3 + seed, (3, 200))
    graph = load([], 1 + seed % 5, size=200)
    found = three_way_pivot(graph, *(clustering_of(graph, labels) for labels in clusterings))
    assert labels_of(graph, found).tolist() == sequential_three_way(*clusterings).tolist()
