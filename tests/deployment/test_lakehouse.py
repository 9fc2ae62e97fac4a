"""Real Delta and Iceberg tables. They need an older Spark, which `make test-tables` installs."""

import os
import sys

import pytest

import mpc_cc
from tests.deployment.standalone import ROOT, Standalone

PACKAGES = os.environ.get("MPC_CC_TABLE_PACKAGES")

pytestmark = [pytest.mark.spark, pytest.mark.skipif(not PACKAGES, reason="run make test-tables")]

FORMATS = pytest.mark.parametrize(
    ("schema", "format"), [("default", "delta"), ("ice.db", "iceberg")]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lakehouse")


@pytest.fixture(scope="module")
def settings(folder):
    return {
        "spark.master": "local[2]",
        "spark.jars.packages": PACKAGES,
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.catalog.ice": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.ice.type": "hadoop",
        "spark.sql.catalog.ice.warehouse": folder / "ice",
        "spark.sql.warehouse.dir": folder / "delta",
        "spark.sql.shuffle.partitions": 2,
        "spark.databricks.delta.snapshotPartitions": 1,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }


@pytest.fixture(scope="module")
def lake(settings):
    from pyspark.sql import SparkSession

    os.environ.update(
        PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1", PYTHONPATH=str(ROOT)
    )
    session = SparkSession.builder.config(map=settings).getOrCreate()
    session.sql("create namespace ice.db")
    yield session
    session.stop()


def with_dead_rows(lake, name, format, more=""):
    """A table whose live rows are (1, 2) and (4, 5)."""
    lake.sql(f"create table {name} using {format} {more} as values (7, 8) as t(src, dst)")
    lake.sql(f"insert overwrite {name} values (1, 2), (2, 3), (4, 5)")
    lake.sql(f"delete from {name} where src = 2")


@FORMATS
def test_live_rows_are_read_and_an_output_is_one_commit(lake, folder, schema, format):
    with_dead_rows(lake, f"{schema}.pairs", format)
    with pytest.raises(mpc_cc.InputError, match=r"keeps deleted rows.*table:NAME"):
        mpc_cc.cluster(folder / ("delta/pairs" if format == "delta" else "ice/db/pairs"))
    result, out = mpc_cc.cluster(f"table:{schema}.pairs"), f"{schema}.out"
    lake.sql(f"create table {out} (id string) using {format}")
    for _ in range(2):
        result.write(f"table:{out}")
    assert dict(lake.table(out).collect()) == {1: 1, 2: 1, 4: 4, 5: 4}
    history = (
        lake.sql(f"describe history {out}") if format == "delta" else lake.table(f"{out}.snapshots")
    )
    assert history.count() == (3 if format == "delta" else 2)  # Delta counts the creation.
    with pytest.raises(mpc_cc.InputError, match="did not write"):
        result.write(f"table:{schema}.pairs")


@FORMATS
def test_a_write_that_fails_halfway_leaves_the_earlier_table(lake, monkeypatch, schema, format):
    result, out = mpc_cc.cluster([(1, 2)], engine="spark"), f"{schema}.failing"
    lake.sql(f"create table {out} (id string) using {format}")
    result.write(f"table:{out}")
    failing = lake.range(4, numPartitions=2).selectExpr("if(id < 3, id, raise_error('full')) as id")
    monkeypatch.setattr("mpc_cc.io.writing.table.to_dataframe", lambda *_: failing)
    with pytest.raises(Exception, match="full"):
        result.write(f"table:{out}")
    assert dict(lake.table(out).collect()) == {1: 1, 2: 1}


def test_icebergs_files_are_refused_away_from_its_log(lake, folder):
    moved = folder / "elsewhere"
    with_dead_rows(lake, "ice.db.moved", "iceberg", f"tblproperties ('write.data.path'='{moved}')")
    with pytest.raises(mpc_cc.InputError, match="keeps deleted rows"):
        mpc_cc.cluster(moved)
    for number, file in enumerate(sorted(moved.glob("*.parquet"))):
        file.rename(moved / f"{number}.parquet")  # Only their footers now show it.
    with pytest.raises(mpc_cc.InputError, match="keeps deleted rows"):
        mpc_cc.cluster(moved)
    assert mpc_cc.cluster(moved / "0.parquet").stats["edges"] > 0


def test_spark_submit_reads_and_writes_tables(lake, settings, tmp_path):
    with_dead_rows(lake, "ice.db.submitted", "iceberg")
    lake.sql("create table ice.db.ids using iceberg as values (9) as t(id)")
    words = [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    job = ("jobs/cluster.py", "table:ice.db.submitted", "-o", "table:ice.db.clusters")
    variables = {"SPARK_LOCAL_IP": "127.0.0.1", "PYTHONPATH": str(ROOT)}
    run = Standalone(tmp_path).run(
        "spark-submit", *words, *job, "--vertices", "table:ice.db.ids", **variables
    )
    assert run.returncode == 0, run.stderr
    assert dict(lake.table("ice.db.clusters").collect()) == {1: 1, 2: 1, 4: 4, 5: 4, 9: 9}
