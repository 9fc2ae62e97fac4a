import itertools

import numpy as np
import pytest

from mpc_cc.graph.csr import unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.paper.sampling.neighborhoods import whole
from mpc_cc.paper.sampling.preclustering import is_admissible, sampled_atoms
from tests.oracles import as_sets, pair_values, random_edges
from tests.paper.sampling.access import query_sampler, stream_sampler


def naive_atoms(adjacent, agreement, lightness):
    closed = adjacent | np.eye(len(adjacent), dtype=bool)
    sizes, differences = closed.sum(axis=1), (closed[:, None] != closed).sum(axis=2)
    kept = adjacent & (differences < agreement * np.maximum.outer(sizes, sizes))
    light = (adjacent & ~kept).sum(axis=1) > lightness * adjacent.sum(axis=1)
    reach = kept & ~np.outer(light, light)
    for middle in range(len(reach)):
        reach |= np.outer(reach[middle], reach[middle])
    return np.where(reach.any(axis=1), reach.argmax(axis=1), -1)


@pytest.mark.parametrize("seed", range(10))
def test_atoms_follow_the_definition_on_whole_rows(seed):
    edges, _ = planted(np.array([20, 12, 8, 5, 2, 1]), 0.95, 0.015, seed)
    expected = naive_atoms(pair_values(48, edges) > 0, 0.3, 0.25)
    assert (expected >= 0).any()
    assert list(sampled_atoms(whole(unweighted(48, edges)), 0.3, 0.25, seed)) == list(expected)


@pytest.mark.parametrize("sampler", [query_sampler, stream_sampler])
def test_sampled_atoms_find_near_cliques_and_never_mix_them(sampler):
    edges, truth = planted(np.array([400, 300, 300]), 0.99, 0.002, seed=0)
    atoms = sampled_atoms(sampler(1000, edges, 64)(0), 0.3, 0.3, 0)
    found = atoms >= 0
    assert found.mean() > 0.95
    assert as_sets(atoms[found]) == as_sets(truth[found])


@pytest.mark.parametrize("epsilon", [0.1, 0.4, 0.7])
def test_admissibility_follows_the_definition_on_whole_rows(epsilon):
    edges = random_edges(4, 20, 0.25)
    adjacent, graph = pair_values(20, edges) > 0, whole(unweighted(20, edges))
    degrees, closed = adjacent.sum(axis=1), adjacent | np.eye(20, dtype=bool)
    similar = np.minimum.outer(degrees, degrees) >= epsilon * np.maximum.outer(degrees, degrees)
    for u, v in itertools.permutations(range(20), 2):
        common = (closed[u] & closed[v] & similar[u] & similar[v]).sum()
        expected = similar[u, v] and common >= epsilon * min(degrees[u], degrees[v])
        assert is_admissible(graph, u, adjacent[u], v, epsilon) == expected


@pytest.mark.parametrize("sampler", [query_sampler, stream_sampler])
def test_sampled_admissibility_tells_mates_from_strangers(sampler):
    edges, truth = planted(np.array([300, 300]), 0.9, 0.02, seed=0)
    graph, adjacent = sampler(600, edges, 64)(0), pair_values(600, edges) > 0
    pivot = int(graph.mass.argmax())
    answers = [is_admissible(graph, pivot, adjacent[pivot], v, 0.4) for v in range(600)]
    assert answers == list(truth == truth[pivot])
