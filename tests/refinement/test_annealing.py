from unittest.mock import Mock

import numpy as np
import pytest

from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.objective.cost import cost
from mpc_cc.refinement.annealing import improve as improving
from mpc_cc.refinement.annealing import parts
from mpc_cc.refinement.annealing.grouping import Links, pack
from mpc_cc.refinement.annealing.improve import improve
from mpc_cc.refinement.annealing.level import contract, finest
from mpc_cc.refinement.annealing.parts import anneal, improve_parts
from mpc_cc.refinement.annealing.sweeps import sweep
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import using_cores
from tests.graphs import noisy_clusters
from tests.oracles import as_sets, optimum, pair_values, random_edges


def alone(size):
    return np.arange(size, dtype=np.int32)


@pytest.mark.parametrize("seed", range(15))
def test_tiny_graphs_reach_the_optimum(seed):
    edges = random_edges(seed, 9, 0.5)
    graph = unweighted(9, edges)
    found = improve(graph, alone(9), 100, seed, Clock())
    assert cost(graph, found) == optimum(pair_values(9, edges)) * UNIT


def test_a_sweep_takes_each_cluster_with_the_heat_baths_odds():
    level, joined = finest(unweighted(2, [(0, 1)])), 0
    for seed in range(4000):
        labels = alone(2)
        sweep(level, labels, np.array([1.0]), seed)
        joined += labels[0] == labels[1]
    assert joined / 4000 == pytest.approx(np.e / (1 + np.e), abs=0.03)


def test_clusters_are_merged_and_split_where_no_single_move_helps():
    edges, truth = planted(np.array([60, 60]), 0.7, 0.3, 0)
    graph = unweighted(120, edges)
    for start in (np.zeros(120, np.int32), (2 * truth + alone(120) % 2).astype(np.int32)):
        assert as_sets(improve(graph, start, 100, 0, Clock())) == as_sets(truth)


def test_contraction_sums_weights_and_affinities():
    level = finest(unweighted(4, [(0, 1), (0, 2), (1, 2), (1, 3)]))
    coarse = contract(level, np.array([0, 0, 1, 1], np.int32), 2)
    assert [part.tolist() for part in coarse] == [[0, 1, 2], [1, 0], [6, 6], [2, 2]]


def test_the_core_count_changes_nothing():
    graph, found = unweighted(2000, noisy_clusters(0, 2000, inside=0.5, between=0.002)), []
    for cores in (1, 2, 5):
        with using_cores(cores):
            labels = improve_parts(graph, alone(2000), 4, 0, Clock())
            found.append(improve(graph, labels, 30, 0, Clock()).tolist())
    assert found[0] == found[1] == found[2]
    assert (
        cost(graph, np.array(found[0], np.int32)) < cost(graph, labels) < cost(graph, alone(2000))
    )


def test_a_large_graph_is_annealed_in_parts_nearly_as_well_as_whole(monkeypatch):
    graph = unweighted(3000, noisy_clusters(0, 3000, inside=0.6, between=0.001))
    whole = cost(graph, anneal(graph, alone(3000), 60, 0, Clock()))
    monkeypatch.setattr(parts, "PART_ARCS", 4000)
    monkeypatch.setattr(parts, "improve_parts", epochs := Mock(wraps=improve_parts))
    assert cost(graph, anneal(graph, alone(3000), 200, 0, Clock())) <= 1.005 * whole
    assert epochs.call_count == 6


def test_an_easy_graph_ends_once_the_chains_keep_returning(monkeypatch):
    edges, truth = planted(np.array([40] * 4), 0.9, 0.05, 0)
    monkeypatch.setattr(improving, "_walk", walks := Mock(wraps=improving._walk))
    found = improve(unweighted(160, edges), truth.astype(np.int32), 60, 0, Clock())
    assert as_sets(found) == as_sets(truth) and walks.call_count == 16


def test_packing_keeps_linked_clusters_together_and_within_the_room():
    loads, sources = np.array([10] * 200 + [5000]), np.arange(0, 200, 2, dtype=np.int32)
    found = pack(loads, Links(sources, sources + 1, np.zeros(100, np.int8)), 4, 600)
    assert (found[:200:2] == found[1:200:2]).all()
    assert found[-1] == -1
    assert np.bincount(found[:200], loads[:200]).max() <= 600
