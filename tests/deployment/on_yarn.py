"""Real HDFS and YARN, on loopback. It is slow, so only `make test-clusters` runs it."""

import json
import re
import shutil
import sys

import numpy as np
import psutil
import pytest

from mpc_cc.cli.main import main
from tests.deployment.hadoop import Hadoop
from tests.deployment.standalone import ROOT, listening_addresses, wait_until
from tests.graphs import noisy_clusters

OPTIONS = ("--machines", "4", "--refine", "quick")


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hadoop")
    np.savetxt(folder / "pairs.txt", noisy_clusters(0, 2000, inside=0.6, between=0.002), "%d")
    with Hadoop(folder).running() as hadoop:
        hadoop.fs("-put", folder / "pairs.txt", "/pairs")
        yield hadoop


def embedded(hadoop, *options):
    pairs, out = hadoop.folder.parent / "pairs.txt", hadoop.folder / "expected.csv"
    assert main(["cluster", str(pairs), "-o", str(out), *map(str, options)]) == 0
    return out.read_text()


def test_the_servers_listen_on_loopback_alone(hadoop):
    servers = [psutil.Process(server.pid) for server in hadoop.servers.values()]
    assert listening_addresses(servers) == {"127.0.0.1"}


def test_a_client_job_reports_a_lost_container_and_a_cluster_job_resumes_it(hadoop, tmp_path):
    package, vertices = tmp_path / "mpc_cc.zip", tmp_path / "vertices.csv"
    assert hadoop.run("python", "scripts/package.py", package).returncode == 0
    vertices.write_text("id\n0\n5000\n")
    hadoop.fs("-put", vertices, "/vertices.csv")
    expected = embedded(hadoop, "--vertices", vertices, *OPTIONS)

    def job(mode, out):
        return (
            *("spark-submit", "--master=yarn", f"--deploy-mode={mode}", "--py-files", package),
            *("--num-executors=2", "--executor-memory=600m", "--conf=spark.locality.wait=0"),
            *(f"--conf=spark.pyspark.python={sys.executable}", "jobs/cluster.py", "hdfs:///pairs"),
            *("-o", f"hdfs:///{out}.csv", "--stats", f"hdfs:///{out}.json", *OPTIONS),
            *("--vertices", "hdfs:///vertices.csv", "--checkpoint", "hdfs:///saved"),
        )

    def has_saved():
        return "/saved/manifest.json" in (hadoop.folder / "namenode.log").read_text()

    with hadoop.background(*job("client", "first")) as driver:
        wait_until(has_saved, driver)
        hadoop.executors()[0].kill()
        errors = driver.communicate()[1]
    assert driver.returncode == 0, errors
    assert re.search("lost executor . on .*137", errors), errors
    assert "raise spark.executor.memoryOverhead to" in errors  # Spark's default is 384 MB.
    assert hadoop.fs("-cat", "/first.csv") == expected

    resumed = hadoop.run(*job("cluster", "second"))
    assert resumed.returncode == 0, resumed.stderr + hadoop.container_logs()
    assert "resuming" in hadoop.container_logs()
    assert hadoop.fs("-cat", "/second.csv") == expected
    first, second = (json.loads(hadoop.fs("-cat", f"/{out}.json")) for out in ("first", "second"))
    assert second["cost"] == first["cost"] and second["rounds"] < first["rounds"]


def test_the_manuals_page_works_as_it_is_written(hadoop, tmp_path):
    page = (ROOT / "docs/cluster.md").read_text().split("\n## YARN\n")[1].split("\n## ")[0]
    blocks = re.findall(r"```console\n(.*?)```", page, re.DOTALL)
    script = re.sub(r"(?m)^\$ ", "", "".join(blocks))
    checkout = tmp_path / "checkout"
    shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    done = hadoop.run("bash", "-e", "-c", f'cd "$0"\n{script}', checkout)
    assert done.returncode == 0, done.stderr + hadoop.container_logs()
    assert hadoop.fs("-cat", "/clusters.csv") == embedded(hadoop, "--machine-memory", "512MB")
    assert "<svg" in hadoop.fs("-cat", "/report.html")
    shipped = list(hadoop.folder.glob("nm-local-dir/**/kernels/mpc-cc-*/*.kernel"))
    assert shipped and not list(hadoop.temporary.rglob("*.kernel"))
