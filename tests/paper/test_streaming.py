import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.objective.cost import cost
from mpc_cc.options.running import Options
from mpc_cc.paper.streaming import streaming
from mpc_cc.runtime.clock import Clock
from tests.oracles import disagreements, pair_values, random_edges
from tests.paper.sampling.access import read_once


def run(batches, clock=None, **options):
    return streaming(batches, Options(algorithm="streaming", **options), clock or Clock())


def batch(src, dst):
    return pa.record_batch({"src": pa.array(src, pa.string()), "dst": pa.array(dst, pa.string())})


@pytest.fixture(scope="module")
def dense():
    edges, truth = planted(np.array([1000, 600, 400]), 0.9, 0.02, seed=0)
    graph = unweighted(2000, edges)
    return edges, graph, cost(graph, truth.astype(np.int32))


@pytest.mark.parametrize("flips", ["none", "once", "iterated"])
def test_a_dense_graph_is_clustered_in_one_pass_and_a_quarter_of_the_words(dense, flips):
    edges, graph, planted_cost = dense
    result = run(read_once(2000, edges), flips=flips)
    assert cost(graph, result.labels) <= 1.01 * planted_cost
    assert result.stored_words <= len(edges) / 4
    assert result.cost is None and result.edges is None
    assert result.estimated_cost == pytest.approx(cost(graph, result.labels) / UNIT, rel=0.15)


@pytest.mark.parametrize("density", [0.03, 0.2, 0.6])
def test_order_direction_repeats_and_batch_size_change_nothing(density):
    edges, random = random_edges(0, 350, density), np.random.default_rng(0)
    messy = random.permutation(np.concatenate([edges[:, ::-1], edges[::2], edges[::3]]))
    first, second = run(read_once(350, edges)), run(read_once(350, messy, rows=333))
    assert first.ids.equals(second.ids) and list(first.labels) == list(second.labels)
    assert first[2:5] == second[2:5]


def test_ten_times_the_edges_take_at_most_half_as_many_words_more():
    few, many = (planted(np.full(1500 // size, size), 0.9, 0.0, 0)[0] for size in (75, 750))
    assert len(many) > 10 * len(few)
    words = [run(read_once(1500, edges)).stored_words for edges in (few, many)]
    assert words[1] <= 1.5 * words[0]


@pytest.mark.parametrize("flips", ["once", "iterated"])
def test_the_counted_words_match_the_memory_that_was_allocated(flips):
    edges, _ = planted(np.full(60, 100), 0.9, 0.0, seed=0)
    batches = list(read_once(6000, edges))
    run(iter(batches[-2:]), flips=flips)  # compiles
    tracemalloc.start()
    try:
        result = run(iter(batches), flips=flips)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 8 * result.stored_words == pytest.approx(peak, rel=0.1)


def test_a_sparse_graph_is_kept_whole_and_its_cost_is_exact():
    edges = random_edges(0, 300, 0.03)
    result = run(read_once(300, np.concatenate([edges, edges])))
    assert result.edges == len(edges)
    assert result.cost == disagreements(pair_values(300, edges), result.labels) < len(edges)


def test_ids_stay_as_written_and_a_loop_declares_a_vertex():
    batches = [batch(["7", "é"], ["b", "é"]), batch([], []), batch(["007"], ["NA"])]
    result = run(iter(batches))
    clusters = dict(zip(result.ids.to_pylist(), result.ids.take(result.labels).to_pylist()))
    assert clusters == {"007": "007", "NA": "007", "7": "7", "b": "7", "é": "é"}


def test_an_empty_stream_has_no_vertices():
    result = run(iter([]), flips="iterated")
    assert (len(result.ids), len(result.labels), result.cost, result.edges) == (0, 0, 0, 0)


def test_a_missing_id_is_refused():
    with pytest.raises(InputError, match="missing id"):
        run(iter([batch(["a", None], ["b", "c"])]))


def test_a_time_limit_never_cuts_the_pass_short_but_an_interrupt_does(dense):
    edges, graph, planted_cost = dense
    clock = Clock(0)
    assert cost(graph, run(read_once(2000, edges), clock).labels) <= 1.05 * planted_cost
    clock.interrupted = True
    with pytest.raises(KeyboardInterrupt):
        run(read_once(2000, edges), clock)
