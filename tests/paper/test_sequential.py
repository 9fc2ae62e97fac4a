import numpy as np
import pytest

from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.generators import grid, planted
from mpc_cc.objective.cost import cost
from mpc_cc.options.running import Options
from mpc_cc.paper.sequential import sequential
from mpc_cc.runtime.clock import Clock
from tests.oracles import as_sets, disagreements, optimum, pair_values, random_edges
from tests.paper.sampling.access import weighted


def run(graph, initial=None, atoms=None, clock=None, **options):
    atoms = np.full(len(graph.offsets) - 1, -1, np.int32) if atoms is None else atoms
    options = Options(algorithm="sequential", **options)
    return sequential(graph, atoms, options, initial, clock or Clock())


@pytest.mark.parametrize("flips", ["none", "once", "iterated"])
def test_planted_clusters_larger_than_a_sample_are_found(flips):
    edges, truth = planted(np.array([300, 150, 100, 20]), 0.9, 0.02, seed=0)
    assert as_sets(run(unweighted(570, edges), flips=flips)) == as_sets(truth)


def test_tiny_graphs_end_within_twice_the_optimum_and_mostly_on_it():
    hits = 0
    for seed in range(60):
        edges = random_edges(seed, 8, 0.5)
        values = pair_values(8, edges)
        found, least = disagreements(values, run(unweighted(8, edges), seed=seed)), optimum(values)
        assert found <= 2 * least
        hits += found == least
    assert hits >= 50


@pytest.mark.parametrize("seed", range(10))
def test_with_scores_no_single_vertex_can_move_for_a_gain(seed):
    edges = random_edges(seed, 25)
    weights = np.random.default_rng(seed).integers(-4, 13, len(edges)) / 4
    values, labels = (
        pair_values(25, edges, weights),
        run(weighted(25, edges, weights), flips="none"),
    )
    pulls = values @ (labels[:, None] == np.arange(26))
    assert (pulls[np.arange(25), labels] == pulls.max(axis=1)).all()


def test_on_the_grid_local_search_is_stuck_and_the_flip_escapes():
    edges, points = grid()
    graph, by_y = unweighted(75, edges), points[:, 1].astype(np.int32)
    assert cost(graph, run(graph, by_y, flips="none")) == 1050 * UNIT
    costs = [cost(graph, run(graph, by_y, seed=seed)) // UNIT for seed in range(20)]
    assert max(costs) <= 1050 and costs.count(675) > 10


def test_only_a_pivot_can_merge_two_cliques_and_gamma_sets_what_it_must_gain():
    # Six of the nine pairs between two triangles are edges, so merging gains 3; or 1, with five.
    triangles = [(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)]
    between = [(0, 3), (0, 4), (1, 4), (1, 5), (2, 5), (2, 3)]
    halves = np.array([0, 0, 0, 3, 3, 3], np.int32)

    def merges(edges, **options):
        return not run(unweighted(6, triangles + edges), halves, flips="none", **options).any()

    assert merges(between) and merges(between, gamma=1) and merges(between[:5])
    assert not merges(between, pivot_rate=1e-12)
    assert not merges(between[:5], gamma=1)


@pytest.mark.parametrize("seed", range(10))
def test_the_result_costs_no_more_than_the_initial_clustering_whatever_the_atoms(seed):
    graph = unweighted(40, random_edges(seed, 40, 0.3))
    good = run(graph, flips="iterated", seed=seed + 100)
    atoms = (np.arange(40) // 4 * 4).astype(np.int32)
    assert cost(graph, run(graph, good, atoms, seed=seed)) <= cost(graph, good)


def test_a_search_without_time_returns_the_atoms():
    graph, atoms = unweighted(5, [(0, 1), (2, 3)]), np.array([0, 0, -1, -1, -1], np.int32)
    assert list(run(graph, atoms=atoms, clock=Clock(0))) == [0, 0, 2, 3, 4]


def test_the_seed_alone_decides_the_result():
    graph = unweighted(200, random_edges(0, 200, 0.05))
    assert list(run(graph, seed=1)) == list(run(graph, seed=1)) != list(run(graph, seed=2))


@pytest.mark.parametrize("size", [0, 1, 5])
def test_vertices_without_edges_stay_alone(size):
    assert list(run(unweighted(size, []), flips="iterated")) == list(range(size))
