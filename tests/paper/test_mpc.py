import itertools

import numpy as np
import pytest

from mpc_cc.graph.generators import grid, planted
from mpc_cc.options.running import Options
from mpc_cc.paper.flipping import drive
from mpc_cc.paper.mpc import MpcModel, Passes, preclustered_start
from mpc_cc.paper.progress import Unsaved
from mpc_cc.paper.stages.preclustering.atoms import precluster
from mpc_cc.runtime.clock import Clock
from tests.graphs import clustering_of, labels_of, load, noisy_clusters, random_scores, with_hub
from tests.oracles import disagreements, pair_values


def search(graph, given=None, **keywords):
    options = Options(**keywords)
    start = preclustered_start(graph, options, given)
    passes = Passes(*options.fixed_passes)
    return drive(MpcModel(graph, *start, options, passes, Clock(), Unsaved()), options)


VARIANTS = [
    {},
    {"algorithm": "iterated", "iterations": 1},
    {"contest": "drop"},
    {"trials": 3},
    {"sample_size": 4},
    {"epsilon": 0.3},
]


@pytest.mark.parametrize("options", VARIANTS, ids=str)
@pytest.mark.parametrize("kind", ["plain", "scored", "hub"])
def test_any_machine_count_gives_the_same_clusters_at_their_true_cost(options, kind):
    size, edges = (1500, with_hub(1)) if kind == "hub" else (60, noisy_clusters(1))
    scores = random_scores(1, len(edges)) if kind == "scored" else None
    values = pair_values(size, edges, None if scores is None else 2 * scores - 1)
    found = []
    for machines in (1, 2, 7):
        graph = load(edges, machines, scores, size)
        clustering = search(graph, **options)
        found.append(labels_of(graph, clustering).tolist())
        assert clustering.cost / graph.unit == pytest.approx(disagreements(values, found[-1]))
        assert clustering.cost < graph.attraction
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("seed", range(6))
def test_the_cost_being_minimised_never_rises_within_a_search(seed):
    graph = load(noisy_clusters(seed, 200, 20, 0.6), 3)
    search(graph, seed=seed, search_rounds=10)
    for phase in ("search", "flip"):
        rounds = [each for each in graph.engine.trace if each.stage.startswith(phase)]
        costs = [each.minimised for each in rounds if each.minimised is not None]
        assert len(costs) > 1
        assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("seed", range(8))
def test_search_neither_splits_nor_joins_atoms(seed):
    graph = load(noisy_clusters(seed, 150, inside=0.93, between=0.004), 2, size=150)
    options = {"agreement": 0.3, "lightness": 0.3}
    atoms = labels_of(graph, precluster(graph, Options(**options)))
    members = np.bincount(atoms)[atoms] > 1
    pairs = set(zip(atoms[members], labels_of(graph, search(graph, **options))[members]))
    assert len(pairs) == len({atom for atom, _ in pairs}) == len({label for _, label in pairs}) > 3


@pytest.mark.parametrize("seed", range(8))
def test_search_joins_admissible_pairs_only(seed):
    epsilon, edges = 0.3, noisy_clusters(seed, 120, 14, 0.7, 0.03)
    graph, closed = load(edges, 2, size=120), pair_values(120, edges) >= 0
    labels = labels_of(graph, search(graph, epsilon=epsilon, agreement=0))
    degrees = closed.sum(axis=1) - 1
    joined = [
        pair for pair in itertools.combinations(range(120), 2) if np.ptp(labels[list(pair)]) == 0
    ]
    assert len(joined) > 100
    for u, v in joined:
        low, high = sorted(degrees[[u, v]])
        assert low >= epsilon * high
        assert (closed[u] & closed[v]).sum() >= epsilon * low


def test_clusters_larger_than_a_sample_are_found():
    edges, truth = planted(np.array([200, 150, 100]), 0.8, 0.05, 0)
    graph = load(edges, 3)
    costs = [search(graph, seed=seed).cost / graph.unit for seed in range(5)]
    assert np.median(costs) == disagreements(pair_values(450, edges), truth)


def test_on_the_grid_search_stays_at_1050_and_the_flip_reaches_675():
    edges, points = grid()
    graph = load(edges)
    by_y = clustering_of(graph, points[:, 1])
    for seed in range(3):
        assert search(graph, by_y, algorithm="local-search", seed=seed).cost == 1050 * graph.unit
    flipped = [search(graph, by_y, seed=seed).cost // graph.unit for seed in range(20)]
    assert flipped.count(675) >= 14, flipped
