"""Against the Connect server of the pyspark package, on loopback."""

import sys

import pandas as pd
import pytest
from pyspark.errors import UnsupportedOperationException

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.mpc.spark.dataframes import FrameBackend
from tests.api.runs import frame
from tests.deployment.standalone import ROOT, Standalone
from tests.graphs import noisy_clusters, random_scores
from tests.mpc.test_collections import check_collections

pytestmark = pytest.mark.spark

EDGES = noisy_clusters(0, 100, inside=0.6, between=0.01)


def test_collections_keep_their_order(connect):
    check_collections(FrameBackend(connect))


def test_many_machines_take_every_side_table_and_give_every_table(connect, tmp_path):
    table = frame(EDGES, 100, random_scores(0, len(EDGES))).astype({"src": str, "dst": str})
    sides = {
        "vertices": pd.DataFrame({"id": [*map(str, range(100)), "lone"]}),
        "labels": pd.DataFrame({"src": ["1"], "dst": ["99"], "match": ["yes"]}),
        "initial": pd.DataFrame({"id": ["1", "2"], "cluster_id": ["1", "1"]}),
    }
    options = {"machines": 3, "review": True, "algorithm": "pivot", "refine": "off"}
    embedded = mpc_cc.cluster(table, **sides, **options)
    pairs = connect.createDataFrame(table).selectExpr("*", "array(src) as `un.used`").repartition(3)
    frames = {name: connect.createDataFrame(side) for name, side in sides.items()}
    result = mpc_cc.cluster(pairs, **frames, **options)
    assert (result.cost, result.stats["shuffles"]) == (embedded.cost, embedded.stats["rounds"])
    for name in (None, "records", "questions"):
        assert result.to_spark(name).toArrow().to_pylist() == embedded.to_arrow(name).to_pylist()
    result.write(tmp_path / "spark.csv")
    embedded.write(tmp_path / "embedded.csv")
    assert (tmp_path / "spark.csv").read_bytes() == (tmp_path / "embedded.csv").read_bytes()
    result.unpersist()


def test_files_and_tables_go_in_and_out_where_checkpoints_are_forbidden(
    connect, tmp_path, monkeypatch
):
    def forbidden(*arguments):
        raise UnsupportedOperationException("[NOT_SUPPORTED] on this service")

    (tmp_path / "pairs.csv").write_text("src,dst\n1,2\n4,5\n")
    connect.range(9, 10).write.saveAsTable("ids")
    monkeypatch.setattr(type(connect.range(1)), "localCheckpoint", forbidden)
    with pytest.raises(mpc_cc.InputError, match=r"on this service.*scratch=table:NAME"):
        mpc_cc.cluster("table:ids")
    job = ["cluster", f"{tmp_path}/pairs.csv", "--engine", "spark", "--vertices", "table:ids"]
    outputs = ["-o", "table:clusters", "--review-records", f"{tmp_path}/records"]
    assert main([*job, *outputs, "--scratch", "table:work"]) == 0
    assert dict(connect.table("clusters").collect()) == {1: 1, 2: 1, 4: 4, 5: 4, 9: 9}
    assert (tmp_path / "records/part-00000.parquet").exists()
    assert sorted(table.name for table in connect.catalog.listTables()) == ["clusters", "ids"]


def test_a_script_that_still_holds_its_result_exits(connect, tmp_path):
    script = (
        "import mpc_cc; pairs = [(1, 2)];"
        f"held = [mpc_cc.cluster(pairs, engine='spark', scratch=s) for s in (None, '{tmp_path}')];"
        "frames = [result.to_spark() for result in held]; print(frames[0].count())"
    )
    address = f"sc://{connect.client._builder.endpoint}"
    run = Standalone(tmp_path).run(
        sys.executable, "-c", script, timeout=300, SPARK_REMOTE=address, PYTHONPATH=str(ROOT)
    )
    assert (run.returncode, run.stdout) == (0, "2\n"), run.stderr
    assert "failed" not in run.stderr
    assert not list(tmp_path.iterdir())


def test_no_pairs_and_embedded_results_become_frames_too(connect):
    assert mpc_cc.cluster(connect.createDataFrame([], "src int, dst int")).to_spark().count() == 0
    assert dict(mpc_cc.cluster([("x", "y")]).to_spark().collect()) == {"x": "x", "y": "x"}


def test_what_cannot_run_is_refused_with_a_way_out(connect):
    pairs = connect.range(10_000).selectExpr("nullif(id + 1, 7) as src", "id as dst")
    with pytest.raises(mpc_cc.InputError, match=r"row 6 \(from 0\).*null"):
        mpc_cc.cluster(pairs)


def test_the_records_are_joined_on_the_server(connect):
    pairs = connect.createDataFrame([(1, 2), (3, 4)], "src int, dst int")
    rows = [(number, [str(number)], number % 2) for number in range(1, 6)]
    records = connect.createDataFrame(rows, "id int, tags array<string>, rank int")
    kept = mpc_cc.cluster(pairs, vertices=records, prefer="rank:min").to_spark("deduplicated")
    assert kept.dtypes == records.dtypes
    assert sorted(map(tuple, kept.collect())) == [rows[1], rows[3], rows[4]]
