import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from mpc_cc.errors import InputError
from mpc_cc.io.reading import is_spark_input, read_local
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import local

COLUMNS = {"source": [0, 1], "target": [1, 2]}


@pytest.mark.parametrize(
    "edges",
    [
        np.array([[0, 1], [1, 2]], np.uint8),
        [(0, 1), (1, 2)],
        COLUMNS,
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS, dtype="category"),
        pa.table(COLUMNS),
        nx.path_graph(3),
        sparse.csr_array(np.eye(3, k=1)),
    ],
    ids=lambda edges: type(edges).__name__,
)
def test_every_kind_of_value_gives_the_same_graph(edges):
    seen = local(edges)
    assert (seen.vertices, seen.edges) == ({0, 1, 2}, {frozenset([0, 1]), frozenset([1, 2])})
    assert not is_spark_input(edges)


def test_an_integer_array_is_not_copied():
    edges = np.arange(10).reshape(5, 2)
    rows = read_local(edges, InputOptions(), print).rows
    assert np.shares_memory(rows.src, edges)
    assert np.shares_memory(rows.dst, edges)


@pytest.mark.parametrize("kind", [pa.int16(), pa.uint64(), pa.string(), pa.float64()])
def test_ids_come_back_in_their_type(kind):
    ids = pa.array([10, 9]).cast(kind)
    found = read_local(pa.table({"src": ids, "dst": ids}), InputOptions(), print)
    assert found.ids.decode(found.rows.src, "id")["id"] == ids


def test_networkx_keeps_its_nodes_isolated_ones_and_scores():
    graph = nx.Graph([((0, 1), "a", {"score": 0.25})])
    graph.add_node(7)
    seen = local(graph)
    assert seen.vertices == {(0, 1), "a", 7}
    assert ((0, 1), "a", 0.25) in seen.rows


def test_a_matrix_keeps_empty_rows_and_a_threshold_makes_its_values_scores():
    matrix = sparse.coo_array(([0.25], ([0], [1])), shape=(3, 3))
    assert local(matrix).rows == {(0, 1): 1, (0, 0): 1, (1, 1): 1, (2, 2): 1}
    assert (0, 1, 0.25) in local(matrix, threshold=0.5).rows


def test_a_single_precision_score_stays_level_with_the_threshold():
    frame = pd.DataFrame({"src": [1], "dst": [2], "score": np.float32([0.8])})
    assert local(frame).rows == {(1, 2, 0.8): 1}


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (pd.DataFrame({"src": [1, None], "dst": [2, 3]}), "row 1 .* src is null"),
        (pd.DataFrame({"src": ["a", None], "dst": ["b", "c"]}), "row 1 .* src is null"),
        (pd.DataFrame({"src": [1], "dst": [2], "score": [np.nan]}), "row 0 .* NaN"),
        (np.array([[2.0**53, 1]]), "no exact integer"),
        (np.arange(16).reshape(4, 4), r"shape \(4, 4\)"),
        ([(1, 2), (3,)], "row 1"),
        ({"ann": [2, 3], "bob": [3, 1]}, "columns or neighbour lists"),
        (nx.Graph([(1, "1")]), "written alike"),
        (sparse.coo_array((2, 3)), "square"),
        (sparse.coo_array((10**12, 10**12)), "limit"),
        (igraph.Graph([(0, 1)], vertex_attrs={"name": ["a", "a"]}), "2 vertices are called 'a'"),
        (None, "NoneType"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_value_that_is_no_graph_is_refused(edges, message):
    with pytest.raises(InputError, match=message):
        local(edges)


def test_a_frame_of_splinks_sqlite_backend_is_read():
    from splink.backends.sqlite import SQLiteAPI

    rows = [{"unique_id_l": 1, "unique_id_r": 2, "match_probability": 0.75}]
    assert local(SQLiteAPI(register_udfs=False).register(rows)).rows == {(1, 2, 0.75): 1}
