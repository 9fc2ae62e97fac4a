import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.reading import is_spark_input, session_of
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import distributed, local, read_spark

JARS = [f"io.graphframes:graphframes{part}-spark4_2.13:0.12.3" for part in ("-graphx", "")]


@pytest.fixture(scope="module")
def graph(spark):
    """Makes real GraphFrames. Spark fetches the jars from Maven Central, and keeps them."""
    from graphframes import GraphFrame

    for jar in JARS:
        try:
            spark.sql(f"ADD JAR 'ivy://{jar}?transitive=false'")
        except Exception as error:
            pytest.skip(f"{jar} could not be fetched: {str(error)[:200]}")

    def make(ids, pairs, kind="string"):
        vertices = spark.createDataFrame([("x", id) for id in ids], f"name string, id {kind}")
        edges = spark.createDataFrame(pairs, f"src {kind}, dst {kind}")
        return GraphFrame(vertices.coalesce(1), edges.coalesce(1))

    return make


def test_isolated_vertices_are_kept(spark, graph):
    frame = graph("abcd", [("a", "b"), ("c", "b")])
    seen = distributed(spark, frame)
    assert (seen.vertices, seen.edges) == (set("abcd"), {frozenset("ab"), frozenset("bc")})
    assert is_spark_input(frame)
    assert session_of(frame) is spark


def test_a_graph_without_edges_keeps_its_id_type(spark, graph):
    found = read_spark(spark, graph([4, 5], [], "int"), InputOptions(), print)
    found.batches.backend.release()
    assert (found.row_count, str(found.ids.type), found.id_type.simpleString()) == (
        2,
        "int32",
        "int",
    )


def test_edges_to_unlisted_ids_are_refused_and_both_remedies_work(spark, graph):
    frame = graph([1, 2, 3], [(1, 2), (2, 8), (9, 8)], "long")
    before = set(spark.sparkContext._jsc.getPersistentRDDs())
    with pytest.raises(InputError, match=r"2 id\(s\) missing from its vertex table, such as '8'"):
        distributed(spark, frame)
    assert set(spark.sparkContext._jsc.getPersistentRDDs()) == before
    assert distributed(spark, frame.edges, vertices=frame.vertices).vertices == {1, 2, 3, 8, 9}
    assert distributed(spark, frame.filterVertices("true")).vertices == {1, 2, 3}


def test_a_null_vertex_is_refused(spark, graph):
    with pytest.raises(InputError, match=r"the vertices, row 1 .* id is null"):
        distributed(spark, graph(["a", None], [("a", "a")]))


def test_the_embedded_engine_refuses_a_graph_frame(graph):
    with pytest.raises(InputError, match="GraphFrame is clustered on Spark"):
        local(graph("a", []))
