import numpy as np
import pytest

from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.generators import planted, power_law
from mpc_cc.objective.cost import cost
from mpc_cc.options.running import Options
from mpc_cc.paper.sampling.oracles import CsrOracle
from mpc_cc.paper.sublinear import sublinear
from mpc_cc.runtime.clock import Clock
from tests.oracles import as_sets, disagreements, pair_values, random_edges
from tests.paper.sampling.access import sealed_oracle


def run(oracle, clock=None, **options):
    return sublinear(oracle, Options(algorithm="sublinear", **options), clock or Clock())


@pytest.fixture(scope="module")
def dense():
    edges, truth = planted(np.array([1000, 600, 400]), 0.9, 0.02, seed=0)
    graph = unweighted(2000, edges)
    return graph, *sealed_oracle(2000, edges), cost(graph, truth.astype(np.int32))


@pytest.mark.parametrize("flips", ["none", "once", "iterated"])
def test_a_dense_graph_is_clustered_from_a_fifth_of_its_edges_in_counted_queries(dense, flips):
    graph, oracle, log, planted_cost = dense
    log.clear()
    result = run(oracle, flips=flips)
    assert cost(graph, result.labels) <= 1.01 * planted_cost
    assert result.edges == len(graph.neighbors) // 2
    assert result.queries == sum(log) <= result.edges / 5
    assert result.cost is None
    assert result.estimated_cost == pytest.approx(cost(graph, result.labels) / UNIT, rel=0.15)


def test_ten_times_the_edges_take_no_more_queries():
    few, many = (
        run(sealed_oracle(1500, planted(np.full(1500 // size, size), 0.9, 0.0, 0)[0])[0])
        for size in (60, 750)
    )
    assert many.edges > 10 * few.edges and many.queries <= 1.05 * few.queries


def test_the_estimate_is_not_flattered_by_a_search_that_fits_its_samples():
    graph = unweighted(300, random_edges(0, 300, 0.5))
    results = [run(CsrOracle(graph), seed=seed, sample_size=16) for seed in range(40)]
    errors = [result.estimated_cost - cost(graph, result.labels) / UNIT for result in results]
    assert abs(np.mean(errors)) <= 4 * np.std(errors) / np.sqrt(len(errors))


def test_a_sparse_graph_with_hubs_is_read_whole_and_its_cost_is_exact():
    edges = power_law(600, 3000, 2.1, seed=0)
    result = run(sealed_oracle(600, edges)[0])
    assert result.queries == 600 + 2 * result.edges
    assert result.cost == disagreements(pair_values(600, edges), result.labels) < result.edges


def test_a_time_limit_that_the_queries_use_up_still_gives_clusters(dense):
    graph, oracle, _, planted_cost = dense
    assert cost(graph, run(oracle, Clock(0)).labels) <= 1.05 * planted_cost


def test_a_file_and_an_oracle_give_the_same_clusters():
    edges = random_edges(0, 300, 0.4)
    first, second = run(CsrOracle(unweighted(300, edges))), run(sealed_oracle(300, edges)[0])
    assert as_sets(first.labels) == as_sets(second.labels) and first[1:] == second[1:]


@pytest.mark.parametrize("size", [0, 1, 5])
def test_vertices_without_edges_stay_alone(size):
    result = run(sealed_oracle(size, [])[0], flips="iterated")
    assert list(result.labels) == list(range(size))
    assert (result.cost, result.edges, result.queries) == (0, 0, size)
