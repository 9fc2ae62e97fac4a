"""Real executors, killed under both engines. It is slow, so only `make test-clusters` runs it."""

import os
import signal
import subprocess

import pandas as pd
import pytest

import mpc_cc
from mpc_cc.mpc.spark.frame_engine import FrameEngine
from tests.deployment.connect import serving
from tests.deployment.standalone import ROOT, Standalone, wait_until
from tests.deployment.test_faults import NO_WAITING
from tests.graphs import noisy_clusters


@pytest.mark.xfail(reason="a block that is renewed soon after a loss may get only one copy")
def test_blocks_outlive_every_executor_that_first_held_them(standalone):
    run = standalone.submit(job=ROOT / "tests/deployment/outliving_job.py", options=NO_WAITING)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("lost executor") == 2


def test_connect_outlives_an_executor_compiles_nothing_and_frees_earlier_blocks(
    standalone, tmp_path, monkeypatch
):
    table = pd.DataFrame(noisy_clusters(0, 400, inside=0.6, between=0.01), columns=["src", "dst"])
    assert standalone.run("python", "-m", "mpc_cc", "warm", PYTHONPATH=str(ROOT)).returncode == 0
    expected, run_step, tags = mpc_cc.cluster(table, machines=4), FrameEngine._run_step, []

    def run_step_after_a_loss(engine, task, arguments):
        tags.append(task.tag)
        if len(tags) == 20:
            os.kill(standalone.executor_pids()[0], signal.SIGKILL)
        return run_step(engine, task, arguments)

    monkeypatch.setattr(FrameEngine, "_run_step", run_step_after_a_loss)
    variables = ("HOME=/dev/null", f"TMPDIR={tmp_path}", f"PYTHONPATH={ROOT}")
    options = [f"--master={standalone.url}", "--executor-memory=600m", *NO_WAITING.split()]
    options += [f"--conf=spark.executorEnv.{variable}" for variable in variables]
    with serving(Standalone(tmp_path), *options) as (spark, server):
        wait_until(lambda: len(standalone.executor_pids()) == 2)
        result = mpc_cc.cluster(spark.createDataFrame(table), machines=4)
        assert result.to_arrow().to_pylist() == expected.to_arrow().to_pylist()
        assert len(tags) > 20 and tags == sorted(set(tags))  # It never started again.
        assert list(tmp_path.glob("mpc-cc-*")) and not list(tmp_path.rglob("*.kernel"))

        def frames_on_the_survivor():
            subprocess.run(["jcmd", str(server.pid), "GC.run"], check=True, capture_output=True)
            folders = os.walk(standalone.folder / "scratch/worker-2")
            return {name.split("_")[1] for *_, names in folders for name in names if "rdd_" in name}

        # Every step stored a frame. The server holds on to those of about the last twenty.
        result.unpersist()
        wait_until(lambda: len(frames_on_the_survivor()) < 2 * len(tags) // 3)
