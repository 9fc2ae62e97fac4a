import json
import os
import signal

import numpy as np
import pyspark

from mpc_cc.cli.main import main
from tests.deployment.standalone import wait_until
from tests.graphs import noisy_clusters
from tests.oracles import disagreements, pair_values

OPTIONS = ("--machines", "2", "--search-rounds", "1", "--flip-rounds", "1", "--refine", "quick")
# Spark would try a dead executor for 15 s at each block, and wait for tasks' preferred places.
NO_WAITING = "--conf spark.shuffle.io.maxRetries=0 --conf spark.locality.wait=0"
HALF_CORES = "--conf spark.task.cpus=0.5" * (pyspark.__version__ >= "4.3")
DYNAMIC = " ".join(
    f"--conf spark.dynamicAllocation.{setting}"
    for setting in ("enabled=true", "shuffleTracking.enabled=true", "executorIdleTimeout=1s")
)


def test_a_killed_driver_resumes_and_a_killed_executor_changes_nothing(standalone, tmp_path):
    edges, saved, out = tmp_path / "edges.txt", tmp_path / "saved", tmp_path / "out.csv"
    np.savetxt(edges, noisy_clusters(0, 2000, inside=0.6, between=0.002), "%d")
    assert main(["cluster", str(edges), "-o", str(tmp_path / "expected.csv"), *OPTIONS]) == 0
    arguments = (edges, "-o", out, "--checkpoint", saved, *OPTIONS)

    def has_saved(step):
        manifest = saved / "manifest.json"
        return manifest.exists() and step in json.loads(manifest.read_text())["steps"]

    # The first run uses the installed package. The second ships it.
    installed = ("spark-submit", "--master", standalone.url, "--executor-memory", "600m")
    job = (*installed, "jobs/cluster.py", *arguments)
    with standalone.background(*job, SPARK_LOCAL_IP="127.0.0.1") as driver:
        wait_until(lambda: has_saved("search-1"), driver)
    assert not out.exists()
    wait_until(lambda: not standalone.executor_pids())

    with standalone.submitting(*arguments, options=f"{NO_WAITING} {HALF_CORES}") as driver:
        wait_until(lambda: has_saved("refined-even"), driver)
        os.kill(standalone.executor_pids()[0], signal.SIGKILL)
        assert not out.exists()
        errors = driver.communicate()[1]
    assert driver.returncode == 0, errors
    assert "resuming" in errors
    assert "mpc-cc: lost executor" in errors
    assert out.read_bytes() == (tmp_path / "expected.csv").read_bytes()


def test_a_timed_job_with_dynamic_allocation_writes_what_it_reports(standalone, tmp_path):
    edges, out, stats = tmp_path / "edges.txt", tmp_path / "out.csv", tmp_path / "stats.json"
    pairs = noisy_clusters(0, 300, inside=0.6, between=0.02)
    np.savetxt(edges, np.concatenate([pairs, np.arange(300).repeat(2).reshape(-1, 2)]), "%d")
    options = ("--machines", 3, "--algorithm", "pivot", "--time-limit", 30, "--stats", stats)
    volume = tmp_path / "volume"
    (volume / "mpc-cc-7").mkdir(parents=True)
    (volume / "mpc-cc-7").chmod(0o775)
    (volume / f"mpc-cc-{os.getuid()}").symlink_to(tmp_path)  # so that the usual cache is used
    cache = f"--conf spark.executorEnv.NUMBA_CACHE_DIR={volume}"
    run = standalone.submit(edges, "-o", out, *options, options=f"{DYNAMIC} {NO_WAITING} {cache}")
    assert run.returncode == 0, run.stderr
    assert "mpc-cc-7 is not used for kernels: its group can write" in run.stderr
    labels = np.loadtxt(out, int, delimiter=",", skiprows=1)[:, 1]
    assert np.array_equal(labels[labels], labels)
    assert json.loads(stats.read_text())["cost"] == disagreements(pair_values(300, pairs), labels)
