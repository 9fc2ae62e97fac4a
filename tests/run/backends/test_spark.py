import shutil
from pathlib import Path

import pandas as pd
import pytest

import mpc_cc
from mpc_cc.mpc.spark.rdds import RddBackend
from mpc_cc.run.backends import running
from mpc_cc.run.checkpoints.folder_store import FolderStore
from tests.api.runs import assignment


@pytest.fixture
def changing(spark):
    """One pair, with other ids each time that it is computed."""
    random_id = "cast(reflect('java.lang.System', 'nanoTime') as long)"
    return spark.range(1, numPartitions=1).selectExpr("id as src", f"{random_id} as dst")


def lose_the_input(monkeypatch, times):
    """Drop every copy of what was read, before it is dealt."""
    read, readings = running.read_input, []

    def read_and_lose(backend, *arguments):
        found = read(backend, *arguments)
        readings.append(found.rows.dst.tolist())
        if len(readings) <= times:
            backend.release()
        return found

    monkeypatch.setattr(running, "read_input", read_and_lose)
    return readings


def test_a_job_whose_input_comes_back_changed_starts_again(spark, changing, monkeypatch, caplog):
    before = set(spark.sparkContext._jsc.getPersistentRDDs())
    readings = lose_the_input(monkeypatch, times=1)
    result = mpc_cc.cluster(changing)
    assert "starting again" in caplog.text
    assert len(readings) == 2
    assert result.to_arrow()["id"].to_pylist() == [0, *readings[1]]
    result.unpersist()
    assert set(spark.sparkContext._jsc.getPersistentRDDs()) <= before


def test_a_job_that_never_gets_further_ends_with_a_plain_error(changing, monkeypatch):
    readings = lose_the_input(monkeypatch, times=99)
    with pytest.raises(OSError, match="3 attempts"):
        mpc_cc.cluster(changing)
    assert len(readings) == 3


def test_a_released_checkpoint_resumes_and_a_damaged_one_is_refused(spark, tmp_path, caplog):
    released = Path(__file__).parents[1] / "formats" / "released"
    folder = shutil.copytree(released / "finished", tmp_path / "saved")
    options = {"unweighted": True, "missing": 0.4, "machines": 2, "checkpoint": folder}
    result = mpc_cc.cluster(released / "pairs.csv", engine="spark", **options)
    assert "resuming" in caplog.text
    assert assignment(result) == dict(pd.read_csv(released / "finished.csv").values)
    result.unpersist()
    (folder / "search-1.parquet").write_bytes(b"PAR1")
    backend = RddBackend(spark)
    with pytest.raises(mpc_cc.InputError, match="cannot be read as Parquet"):
        FolderStore(str(folder), backend, backend.engine()).read_rows("search-1.parquet")
