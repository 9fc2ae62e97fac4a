import numpy as np
import pytest

from mpc_cc.graph.three_way import three_way_pivot
from tests.oracles import as_sets


def by_definition(points):
    free, clusters = list(range(len(points))), set()
    while free:
        pivot = max(free, key=lambda v: ((points[free] == points[v]).all(axis=1).sum(), -v))
        cluster = frozenset(v for v in free if (points[v] != points[pivot]).sum() <= 1)
        clusters.add(cluster)
        free = [v for v in free if v not in cluster]
    return clusters


@pytest.mark.parametrize("seed", range(20))
def test_it_matches_the_definition_that_recounts_cells(seed):
    points = np.random.default_rng(seed).integers(0, 2 + seed % 5, (60, 3))
    assert as_sets(three_way_pivot(*points.T)) == by_definition(points)


def test_two_equal_clusterings_outvote_the_third():
    labels = np.array([0, 0, 2, 2, 2, 5])
    assert three_way_pivot(labels, np.arange(6), labels).tolist() == labels.tolist()


def test_no_vertices_give_no_labels():
    assert len(three_way_pivot(*np.empty((3, 0), np.int32))) == 0
