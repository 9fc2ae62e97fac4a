"""Each estimator against the value recomputed from the definition of the cost."""

import numpy as np
import pytest

from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.paper.sampling import estimators
from mpc_cc.paper.sampling.clusters import clusters_of
from mpc_cc.paper.sampling.neighborhoods import HELD_OUT, whole, with_flips
from mpc_cc.paper.sampling.preclustering import PROBES, est_common_neighbors
from tests.oracles import disagreements, pair_values, random_edges
from tests.paper.sampling.access import (
    flipped_values,
    inserted,
    query_sampler,
    stream_sampler,
    weighted,
)

SIZE, DRAWS, BETA = 240, 400, 0.5
RISK = 0.05
EDGES, TRUTH = planted(np.array([120, 80, 40]), 0.8, 0.15, seed=1)
RANDOM = np.random.default_rng(2)
LABELS, FLIPPED = (
    smallest_member(
        np.where(RANDOM.random(SIZE) < 0.6, TRUTH, RANDOM.integers(4, size=SIZE)).astype(np.int32)
    )
    for _ in range(2)
)
PLAIN = pair_values(SIZE, EDGES)
VALUES = flipped_values(PLAIN, [FLIPPED], BETA)
DEGREES = (PLAIN > 0).sum(axis=1)
MEMBERS = np.flatnonzero(TRUTH == 0).astype(np.int32)
WHOLE = with_flips(whole(unweighted(SIZE, EDGES)), [FLIPPED], BETA)
VERTICES = [int(MEMBERS[0]), int(MEMBERS[1]), *map(int, np.flatnonzero(TRUTH == 1)[:2])]


@pytest.fixture(scope="module", params=[query_sampler, stream_sampler])
def samples(request):
    draw = request.param(SIZE, EDGES, 24)
    graphs = [with_flips(draw(seed), [FLIPPED], BETA) for seed in range(DRAWS)]
    assert all((graph.mass == 0).mean() > 0.7 for graph in graphs)
    return graphs


def assert_unbiased(estimates, exact):
    assert np.std(estimates) > 0
    assert abs(np.mean(estimates) - exact) <= 4 * np.std(estimates) / np.sqrt(len(estimates))


def assert_within(estimates, exact, bound):
    assert np.mean(np.abs(np.subtract(estimates, exact)) > bound) <= RISK


def hoeffding(spans):
    """The error that a sum of independent terms with these ranges exceeds with chance RISK."""
    return np.sqrt(np.sum(np.square(spans)) * np.log(2 / RISK) / 2)


def row_spans(graph, vertices, span, entries=None):
    """The range of each sampled entry's term in a sum over these rows, if its value has `span`."""
    rows = [vertex for vertex in vertices if graph.mass[vertex] == 0]
    counts = (graph.stops - graph.starts)[rows] if entries is None else np.full(len(rows), entries)
    return np.repeat(span * DEGREES[rows] / counts, counts)


def paid_at(vertex, labels):
    """The weight of the violated pairs at a vertex, less its weighted degree."""
    row = VALUES[vertex]
    return np.abs(row)[(row > 0) != (labels == labels[vertex])].sum() - row[row > 0].sum()


def exact_costs(vertex):
    stays = paid_at(vertex, inserted(LABELS, set(MEMBERS) - {vertex}))
    return stays, paid_at(vertex, inserted(LABELS, {*MEMBERS, vertex}))


def estimated_costs(rows, sample, vertex):
    """EstCostStays, EstCostMoves and EstCostDiff, with the vertex's margin taken from `rows`."""
    tallies = estimators.Tallies(*np.zeros((3, SIZE)))
    weights, size = np.full(len(sample), len(MEMBERS) / len(sample)), float(len(MEMBERS))
    estimators.tally(WHOLE, LABELS, sample, weights, tallies)
    label, margin = int(LABELS[vertex]), estimators.est_margin(rows, clusters_of(LABELS), vertex)
    costs = [
        estimators.est_cost_stays(tallies, UNIT, vertex, label, margin),
        estimators.est_cost_moves(tallies, UNIT, vertex, size),
        estimators.est_cost_diff(tallies, UNIT, vertex, label, margin, size),
    ]
    estimators.clear(WHOLE, LABELS, sample, tallies)
    assert not np.any(tallies)
    return np.array(costs) / UNIT


def improvement(graph, labels, members):
    inside, taken = np.isin(np.arange(len(labels)), members), np.zeros(len(labels))
    result = estimators.est_improvement(graph, clusters_of(labels), members, inside, taken)
    return np.array(result) / UNIT


@pytest.mark.parametrize("vertex", VERTICES)
def test_the_costs_of_staying_and_moving_are_exact_when_the_sample_is_the_set(vertex):
    stays, moves = exact_costs(vertex)
    assert estimated_costs(WHOLE, MEMBERS, vertex) == pytest.approx([stays, moves, stays - moves])


@pytest.mark.parametrize("vertex", VERTICES)
def test_the_costs_of_staying_and_moving_are_unbiased_within_hoeffdings_bound(vertex):
    random, length = np.random.default_rng(vertex), 32
    draws = [estimated_costs(WHOLE, random.choice(MEMBERS, length), vertex) for _ in range(DRAWS)]
    bound = hoeffding(np.full(length, (2 + BETA) * len(MEMBERS) / length))
    for estimates, exact in zip(np.transpose(draws), exact_costs(vertex)):
        assert_unbiased(estimates, exact)
        assert_within(estimates, exact, bound)


@pytest.mark.parametrize("vertex", VERTICES)
def test_est_cost_diff_is_unbiased_on_sampled_neighbours(samples, vertex):
    random, length = np.random.default_rng(vertex), 32
    estimates = [estimated_costs(g, random.choice(MEMBERS, length), vertex)[2] for g in samples]
    exact = np.subtract(*exact_costs(vertex))
    of_set = np.full(length, (2 + BETA) * len(MEMBERS) / length)
    bounds = [hoeffding([*of_set, *row_spans(g, [vertex], 2 + BETA)]) for g in samples]
    assert_unbiased(estimates, exact)
    assert_within(estimates, exact, bounds)


def test_est_improvement_is_unbiased_within_twice_the_error_that_it_states(samples):
    exact = disagreements(VALUES, LABELS) - disagreements(VALUES, inserted(LABELS, MEMBERS))
    estimates, errors = np.transpose([improvement(graph, LABELS, MEMBERS) for graph in samples])
    assert_unbiased(estimates, exact)
    assert_within(estimates, exact, 2.2 * errors)
    assert errors.mean() < 2 * estimates.std()


def test_the_estimated_savings_are_unbiased_and_ignore_flips(samples):
    exact = len(EDGES) - disagreements(PLAIN, LABELS)
    estimates = [estimators.est_savings(graph, LABELS).sum() / UNIT for graph in samples]
    assert_unbiased(estimates, exact)
    assert_within(estimates, exact, [hoeffding(row_spans(g, range(SIZE), 1)) for g in samples])


def test_the_estimated_cost_is_unbiased_within_hoeffdings_bound(samples):
    exact = disagreements(PLAIN, LABELS)
    estimates = [estimators.est_disagreements(graph, LABELS) for graph in samples]
    bounds = [hoeffding(row_spans(graph, range(SIZE), 1, HELD_OUT)) for graph in samples]
    assert_unbiased(estimates, exact)
    assert_within(estimates, exact, bounds)


def test_the_estimated_common_neighbours_are_unbiased_within_hoeffdings_bound(samples):
    marked, vertex = PLAIN[VERTICES[0]] > 0, VERTICES[1]
    exact = (marked & (PLAIN[vertex] > 0)).sum()
    probed = np.full(PROBES, DEGREES[vertex] / PROBES)
    estimates = [est_common_neighbors(g, marked, vertex, seed) for seed, g in enumerate(samples)]
    bounds = [hoeffding(probed if g.mass[vertex] else row_spans(g, [vertex], 1)) for g in samples]
    assert_unbiased(estimates, exact)
    assert_within(estimates, exact, bounds)


@pytest.mark.parametrize("seed", range(20))
def test_est_improvement_is_exact_on_whole_scored_rows(seed):
    random, edges = np.random.default_rng(seed), random_edges(seed, 14)
    weights = random.integers(-4, 9, len(edges)) / 4
    labels, *flips = (smallest_member(random.integers(4, size=14, dtype=np.int32)) for _ in "abc")
    values = flipped_values(pair_values(14, edges, weights), flips, BETA)
    members = random.permutation(14)[: 1 + seed % 9].astype(np.int32)
    graph = with_flips(whole(weighted(14, edges, weights)), flips, BETA)
    exact = disagreements(values, labels) - disagreements(values, inserted(labels, members))
    assert improvement(graph, labels, members) == pytest.approx([exact, 0])
