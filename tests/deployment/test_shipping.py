import json
import zipfile

import numpy as np
import psutil

from mpc_cc.graph.partitions import smallest_member
from tests.deployment.standalone import ROOT, TIMEOUT, Standalone, listening_addresses, wait_until

# Otherwise the barrier stage may come before the executors, and wait 15 s to try again.
AWAIT_EXECUTORS = (
    "--total-executor-cores 2 --conf spark.scheduler.minRegisteredResourcesRatio=1 "
    "--conf spark.scheduler.maxRegisteredResourcesWaitingTime=300s"
)


def test_executors_with_no_home_run_the_zip_and_the_drivers_kernels(standalone, tmp_path):
    smallest_member(np.zeros(1, np.int32))
    report = tmp_path / "report.json"
    job = ROOT / "tests/deployment/kernel_job.py"
    no_cache = ("HOME=/dev/null", "XDG_CACHE_HOME=", "NUMBA_CACHE_DIR=", f"TMPDIR={tmp_path}")
    options = [AWAIT_EXECUTORS, *(f"--conf spark.executorEnv.{each}" for each in no_cache)]
    with standalone.submitting(report, job=job, options=" ".join(options)) as driver:
        wait_until(report.exists, driver)
        tasks = json.loads(report.read_text())
        executors = standalone.executor_pids()
        processes = [psutil.Process(driver.pid), *standalone.daemons().values()]
        addresses = listening_addresses(processes)
        report.unlink()
        _, errors = driver.communicate(timeout=TIMEOUT)
    assert driver.returncode == 0, errors
    assert [task["names"] for task in tasks] == [[0, 1, 0, 1], [0, 0, 2]]
    assert not any(task["compiled"] for task in tasks)
    assert all("mpc_cc.zip/mpc_cc/" in task["source"] for task in tasks)
    assert sorted(task["executor"] for task in tasks) == sorted(executors)
    assert addresses == {"127.0.0.1"}
    wait_until(lambda: not standalone.executor_pids())


def test_the_zip_holds_every_module_and_nothing_compiled(tmp_path):
    run = Standalone(tmp_path).run("python3", "scripts/package.py", tmp_path / "mpc_cc.zip")
    assert run.returncode == 0, run.stderr
    with zipfile.ZipFile(tmp_path / "mpc_cc.zip") as archive:
        names = set(archive.namelist())
    assert {path.relative_to(ROOT).as_posix() for path in ROOT.glob("mpc_cc/**/*.py")} <= names
    assert not [name for name in names if name.endswith((".pyc", ".nbi", ".nbc"))]
