import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from mpc_cc.graph.generators import planted
from mpc_cc.options.search import SearchOptions
from mpc_cc.paper.stages.preclustering.atoms import precluster
from tests.graphs import labels_of, load, noisy_clusters
from tests.oracles import as_sets, pair_values


def naive_atoms(size, edges, agreement, lightness):
    adjacent = pair_values(size, edges) > 0
    closed = adjacent | np.eye(size, dtype=bool)
    difference = (closed[:, None] != closed[None]).sum(axis=2)
    agrees = adjacent & (difference < agreement * np.maximum.outer(closed.sum(1), closed.sum(1)))
    light = adjacent.sum(1) - agrees.sum(1) > lightness * adjacent.sum(1)
    return connected_components(agrees & ~np.outer(light, light))[1]


@pytest.mark.parametrize("parameter, misses", [(0.2, 0), (0.35, 1)])
def test_atoms_are_those_of_the_naive_algorithm(parameter, misses):
    """Two members may flip one bit of a signature, which lets a borderline pair agree."""
    differing = 0
    for seed in range(12):
        edges = noisy_clusters(seed, inside=0.95, between=0.004)
        graph = load(edges, 1 + seed % 4, size=60)
        atoms = precluster(graph, SearchOptions(agreement=parameter, lightness=parameter))
        expected = as_sets(naive_atoms(60, edges, parameter, parameter))
        found = as_sets(labels_of(graph, atoms))
        assert 1 < len(expected) < 60
        assert all(any(atom <= other for other in found) for atom in expected)
        differing += len(expected) - len(found)
    assert differing <= misses


def test_sketches_find_large_near_cliques():
    edges, truth = planted(np.array([150, 80, 40]), 0.99, 0.001, 0)
    graph = load(edges, 3)
    assert as_sets(labels_of(graph, precluster(graph, SearchOptions()))) == as_sets(truth)


def test_repelling_pairs_make_no_atom():
    edges = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)]
    graph = load(edges, scores=np.array([0.9] * 3 + [0.3] * 3))
    assert labels_of(graph, precluster(graph, SearchOptions())).tolist() == [0, 0, 0, 3, 4, 5]
