"""What reading and writing Parquet cost on Spark, as its own status tracker counts."""

from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpc_cc.io.writing.spark import SparkOutputs
from tests.io.reading.views import distributed, local, spread


@contextmanager
def tasks_by_job(spark, group):
    """For each job, the tasks of each stage. A shuffle would add a stage."""
    context, jobs = spark.sparkContext, []
    context.setJobGroup(group, group)
    yield jobs
    context.setLocalProperty("spark.jobGroup.id", None)
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker = context.statusTracker()
    for job in sorted(tracker.getJobIdsForGroup(group)):
        jobs.append([tracker.getStageInfo(id).numTasks for id in tracker.getJobInfo(job).stageIds])


@pytest.mark.parametrize(
    "more", [{}, {"src": ["a"]}, {"source_dataset_l": ["crm"], "source_dataset_r": ["web"]}]
)
def test_small_parts_are_read_by_one_task(spark, tmp_path, more):
    for part in range(5):
        pq.write_table(pa.table({"src": [1], "dst": [part], **more}), tmp_path / f"{part}.parquet")
    with tasks_by_job(spark, str(tmp_path)) as jobs:
        assert distributed(spark, tmp_path).rows == local(tmp_path).rows
    assert jobs == [[1], [1]]  # the second is this test's, which collects the rows


def test_parquet_is_written_in_one_job(spark, tmp_path):
    tables = spread(spark, [pa.table({"id": [part]}) for part in range(3)])
    with tasks_by_job(spark, str(tmp_path)) as jobs, SparkOutputs(spark) as outputs:
        outputs.table(tables, str(tmp_path / "out"), "parquet")
    assert jobs == [[3]]
    assert sorted(row.id for row in spark.read.parquet(str(tmp_path / "out")).collect()) == [
        0,
        1,
        2,
    ]
