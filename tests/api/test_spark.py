from contextlib import contextmanager

import pandas as pd
import pytest

import mpc_cc
from mpc_cc.mpc.spark.cores import Cores
from mpc_cc.objective.loading.plan import Plan
from tests.api.runs import SHORT, assignment, frame
from tests.graphs import noisy_clusters, random_scores
from tests.io.reading.test_graph_frames import graph  # noqa: F401

EDGES = noisy_clusters(0, 300, inside=0.6, between=0.01)


def cached(spark):
    return set(spark.sparkContext._jsc.getPersistentRDDs())


@contextmanager
def shuffles_reported(spark, name):
    """Collects the stages that Spark's own status store says have written a shuffle."""
    context, stages = spark.sparkContext, set()
    context.setJobGroup(name, name)
    yield stages
    context.setLocalProperty("spark.jobGroup.id", None)
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker, store = context.statusTracker(), context._jsc.sc().statusStore()
    ids = {id for job in tracker.getJobIdsForGroup(name) for id in tracker.getJobInfo(job).stageIds}
    ids = filter(tracker.getStageInfo, ids)  # It forgets the stages that were skipped.
    stages |= {id for id in ids if store.lastStageAttempt(id).shuffleWriteRecords() > 0}


def test_both_engines_give_the_same_clusters_in_the_shuffles_that_spark_reports(spark, tmp_path):
    path, before = tmp_path / "edges.csv", cached(spark)
    frame(EDGES, 300).to_csv(path, index=False)
    embedded = mpc_cc.cluster(path, machines=2, certify=True)
    with shuffles_reported(spark, "defaults") as shuffles:
        result = mpc_cc.cluster(path, machines=2, certify=True, engine="spark")
    assert assignment(result) == assignment(embedded)
    assert (result.cost, result.lower_bound) == (embedded.cost, embedded.lower_bound)
    assert len(shuffles) == result.stats["rounds"] == embedded.stats["rounds"] <= 150
    counters = ["stage", "bytes_sent", "peak_machine_bytes"]
    assert result.counters()[counters][8:].equals(embedded.counters()[counters][8:])
    assert len(cached(spark) - before) == 1
    result.unpersist()
    assert cached(spark) <= before


def test_a_plan_that_breaks_the_bound_starts_again_on_more_machines(spark, monkeypatch, caplog):
    planned = Plan.block_machines
    monkeypatch.setattr(
        Plan,
        "block_machines",
        lambda plan, *sizes: planned(plan, *sizes) if plan.headroom > 1 else 1,
    )
    options = {"machine_memory": "256KB", "algorithm": "pivot", "refine": "quick"}
    edges = noisy_clusters(0, 1500, inside=0.6, between=0.003)
    embedded, before = mpc_cc.cluster(edges, **options), cached(spark)
    caplog.clear()
    result = mpc_cc.cluster(edges, engine="spark", **options)
    assert "starting again with more machines" in caplog.text
    assert result.stats["machines"] == embedded.stats["machines"] > 2
    assert result.stats["peak_machine_bytes"] <= 256 << 10
    assert assignment(result) == assignment(embedded)
    result.unpersist()
    assert cached(spark) <= before


def test_a_pyarrow_that_pyspark_refuses_is_named_before_any_work(spark, monkeypatch):
    monkeypatch.setattr("pyarrow.__version__", "3.0.0")
    with pytest.raises(mpc_cc.InputError, match=r"PySpark .* cannot work here.*3\.0\.0"):
        mpc_cc.cluster("no such file.csv", engine="spark")


def test_scored_text_ids_get_the_same_tables_and_resume_on_the_other_engine(spark, tmp_path):
    table = frame(EDGES, 300, random_scores(0, len(EDGES))).astype({"src": str, "dst": str})
    table[["src", "dst"]] = "é " + table[["src", "dst"]]
    options = {"machines": 2, "review": True, "algorithm": "pivot", **SHORT}
    embedded = mpc_cc.cluster(table, **options)
    result = mpc_cc.cluster(spark.createDataFrame(table), checkpoint=tmp_path, **options)
    for name in (None, "clusters", "records", "overruled"):
        found = [row.asDict() for row in result.to_spark(name).collect()]
        assert found == embedded.to_arrow(name).to_pylist()
    assert result.stats["uncertain_clusters"] == embedded.stats["uncertain_clusters"]
    result.unpersist()
    resumed = mpc_cc.cluster(table, checkpoint=tmp_path, **options)
    assert assignment(resumed) == assignment(embedded)
    assert resumed.stats["rounds"] < embedded.stats["rounds"]


def test_a_frame_that_fits_one_machine_takes_one_shuffle_and_joins_back(spark):
    pairs = spark.createDataFrame(EDGES.tolist(), "src int, dst int")
    settings, embedded = spark.sql("set").collect(), mpc_cc.cluster(EDGES)
    with shuffles_reported(spark, "one task") as shuffles:
        result = mpc_cc.cluster(pairs)
    assert len(shuffles) == result.stats["shuffles"] == 1
    assert result.stats["rounds"] == embedded.stats["rounds"]
    clusters = result.to_spark()
    assert clusters.dtypes == [("id", "int"), ("cluster_id", "int")]
    assert pairs.join(clusters, pairs.src == clusters.id).count() == len(EDGES)
    assert dict(clusters.collect()) == assignment(embedded)
    assert spark.sql("set").collect() == settings
    result.unpersist()


def test_a_large_graph_is_spread_if_executors_wait_and_gets_the_same_clusters(spark, monkeypatch):
    """Workers have their own constants, but they plan nothing when the rounds are shuffles."""
    monkeypatch.setattr("mpc_cc.objective.loading.plan.SPREAD_PAIRS", 500)
    monkeypatch.setattr("mpc_cc.objective.loading.plan.PAIRS_PER_MESSAGE", 100)
    monkeypatch.setattr("mpc_cc.mpc.spark.rdds.cores_of", lambda context: Cores(16, 2, False))
    embedded = mpc_cc.cluster(EDGES, algorithm="pivot")
    result = mpc_cc.cluster(EDGES, algorithm="pivot", engine="spark")
    assert result.stats["machines"] == embedded.stats["machines"] == 4
    assert result.stats["shuffles"] == embedded.stats["rounds"]
    assert assignment(result) == assignment(embedded)
    result.unpersist()


def test_cluster_ids_ignore_partitioning_and_adaptive_execution(spark):
    pairs, expected = spark.createDataFrame(frame(EDGES, 300)), mpc_cc.cluster(frame(EDGES, 300))
    for adaptive, partitions in (("false", 3), ("true", 1)):
        spark.conf.set("spark.sql.adaptive.enabled", adaptive)
        result = mpc_cc.cluster(pairs.repartition(partitions).distinct())
        assert assignment(result) == assignment(expected)
        result.unpersist()
    spark.conf.unset("spark.sql.adaptive.enabled")


def test_a_graph_frame_keeps_its_isolated_vertices(spark, graph):  # noqa: F811
    result = mpc_cc.cluster(graph("abcd", [("a", "b"), ("c", "b"), ("a", "c")]))
    assert dict(result.to_spark().collect()) == {"a": "a", "b": "a", "c": "a", "d": "d"}
    result.unpersist()


def test_a_refused_run_leaves_no_cache(spark):
    before = cached(spark)
    with pytest.raises(mpc_cc.InputError, match="null"):
        mpc_cc.cluster(spark.createDataFrame([(None, 1)], "src int, dst int"))
    huge = spark.createDataFrame(pd.DataFrame({"src": [1], "dst": [2], "score": [1e12]}))
    for machines in (1, 2):
        with pytest.raises(mpc_cc.InputError, match="times as far from missing="):
            mpc_cc.cluster(huge, threshold=1, coverage="complete", machines=machines)
    assert cached(spark) <= before


def test_an_embedded_result_becomes_a_spark_frame(spark):
    assert dict(mpc_cc.cluster([("x", "y")]).to_spark().collect()) == {"x": "x", "y": "x"}
