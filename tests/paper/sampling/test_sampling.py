"""Both samplers: queries to an oracle, and the sketch of a stream."""

import numpy as np
import pyarrow as pa
import pytest

from mpc_cc.graph.generators import planted
from mpc_cc.paper.sampling.ids import IdTable
from mpc_cc.paper.sampling.neighborhoods import HELD_OUT
from tests.oracles import pair_values, random_edges
from tests.paper.sampling.access import query_sampler, stream_sampler

SIZE = 200
EDGES, _ = planted(np.array([120, 60, *[4] * 5]), 0.9, 0.02, seed=3)
ADJACENT = pair_values(SIZE, EDGES) > 0
DEGREES = ADJACENT.sum(axis=1)
samplers = pytest.mark.parametrize("sampler", [query_sampler, stream_sampler])


def row(graph, vertex):
    held_out = HELD_OUT * (graph.mass[vertex] == 0)
    return graph.neighbors[graph.starts[vertex] - held_out : graph.stops[vertex]]


@samplers
def test_special_rows_are_whole_and_other_rows_are_distinct_neighbours(sampler):
    graph = sampler(SIZE, EDGES, 16)(0)
    assert 0 < np.count_nonzero(graph.mass) < SIZE
    for vertex in range(SIZE):
        entries = row(graph, vertex)
        assert ADJACENT[vertex, entries].all() and len(set(entries)) == len(entries)
        assert (len(entries) == DEGREES[vertex]) == (graph.mass[vertex] > 0)


@samplers
def test_every_neighbour_is_equally_likely_to_be_sampled(sampler):
    draw, vertex = sampler(SIZE, EDGES, 16), DEGREES.argmax()
    rows = [row(graph, vertex) for graph in map(draw, range(600)) if graph.mass[vertex] == 0]
    counts = np.bincount(np.concatenate(rows), minlength=SIZE)[ADJACENT[vertex]]
    chi_square = ((counts - counts.mean()) ** 2 / counts.mean()).sum()
    assert chi_square < len(counts) + 4 * np.sqrt(2 * len(counts))


@samplers
def test_the_chance_of_being_special_is_one_over_the_mass_and_falls_with_the_degree(sampler):
    masses = np.array([graph.mass for graph in map(sampler(SIZE, EDGES, 16), range(400))])
    high, middle = DEGREES > 100, (DEGREES > 45) & (DEGREES < 70)
    assert [masses[:, high].mean(), masses[:, middle].mean()] == pytest.approx([1, 1], rel=0.1)
    rates = (masses > 0).mean(axis=0) * DEGREES
    assert rates[high].mean() == pytest.approx(rates[middle].mean(), rel=0.1)


def test_a_stream_estimates_degrees_without_bias():
    degrees = np.array(
        [graph.degrees for graph in map(stream_sampler(SIZE, EDGES, 16), range(300))]
    )
    assert degrees.sum(axis=1).mean() == pytest.approx(DEGREES.sum(), rel=0.005)
    assert (degrees.std(axis=0) <= 1.25 * DEGREES / np.sqrt(16 - 2)).all()


@samplers
def test_a_sparse_graph_is_kept_whole(sampler):
    edges = random_edges(0, SIZE, 0.02)
    graph = sampler(SIZE, edges, 16)(0)
    kept = {(vertex, other) for vertex in range(SIZE) for other in row(graph, vertex)}
    assert graph.is_whole and kept == {*map(tuple, edges), *map(tuple, edges[:, ::-1])}


def test_ids_are_numbered_as_written_however_the_table_grows():
    texts = ["7", "007", "", "\0", "\0\0", "é", "x" * 5000, *(f"id{n}" for n in range(3000))]
    picks = np.random.default_rng(0).integers(len(texts), size=30_000)
    stream, table = pa.array(texts, pa.large_string()).take(picks), IdTable(0)
    numbers = np.concatenate([table.number(stream[at : at + 700]) for at in range(0, 30_000, 700)])
    assert table.count == len(set(picks))
    assert table.texts().take(numbers).equals(stream)
