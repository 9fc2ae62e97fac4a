"""Against the Connect server of the pyspark package, on loopback."""

import pandas as pd
import pytest

import mpc_cc
from tests.api.runs import assignment, frame
from tests.graphs import noisy_clusters, random_scores

pytestmark = pytest.mark.spark

EDGES = noisy_clusters(0, 100, inside=0.6, between=0.01)


def test_the_server_finds_the_embedded_engines_tables(connect):
    table = frame(EDGES, 100, random_scores(0, len(EDGES))).astype({"src": str, "dst": str})
    vertices = pd.DataFrame({"id": ["0", "lone"]})
    labels = pd.DataFrame({"src": ["1"], "dst": ["99"], "match": ["yes"]})
    embedded = mpc_cc.cluster(table, vertices=vertices, review=True)
    pairs = connect.createDataFrame(table).selectExpr("*", "array(src) as `un.used`").repartition(3)
    result = mpc_cc.cluster(pairs, vertices=connect.createDataFrame(vertices), review=True)
    assert (result.cost, result.stats["engine"]) == (embedded.cost, "spark")
    assert assignment(result) == assignment(embedded)
    for name in (None, "records"):
        found = result.to_spark(name)
        assert found.sparkSession is connect
        assert found.toArrow().to_pylist() == embedded.to_arrow(name).to_pylist()
    result.unpersist()
    result = mpc_cc.cluster(pairs, labels=labels)
    assert assignment(result) == assignment(mpc_cc.cluster(table, labels=labels))


def test_no_pairs_and_embedded_results_become_frames_too(connect):
    assert mpc_cc.cluster(connect.createDataFrame([], "src int, dst int")).to_spark().count() == 0
    assert dict(mpc_cc.cluster([("x", "y")]).to_spark().collect()) == {"x": "x", "y": "x"}


def test_what_cannot_run_is_refused_with_a_way_out(connect):
    pairs = connect.range(10_000).selectExpr("id as src", "nullif(id + 1, 7) as dst")
    with pytest.raises(mpc_cc.InputError, match=r"row 6 \(from 0\).*null"):
        mpc_cc.cluster(pairs)


def test_the_records_are_joined_on_the_server(connect):
    pairs = connect.createDataFrame([(1, 2), (3, 4)], "src int, dst int")
    rows = [(number, [str(number)], number % 2) for number in range(1, 6)]
    records = connect.createDataFrame(rows, "id int, tags array<string>, rank int")
    kept = mpc_cc.cluster(pairs, vertices=records, prefer="rank:min").to_spark("deduplicated")
    assert kept.dtypes == records.dtypes
    assert sorted(map(tuple, kept.collect())) == [rows[1], rows[3], rows[4]]
