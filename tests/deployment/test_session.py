import json
import os
import subprocess
import sys

import pytest

from mpc_cc.mpc.spark.session import ensure_session, spark_session

REPORT = """
import json, sys, psutil
from mpc_cc.mpc.spark.session import spark_session
with spark_session() as spark:
    context = spark.sparkContext
    [python] = context.parallelize([0], 1).map(lambda _: sys.executable).collect()
    sockets = [s for p in psutil.Process().children(True) for s in p.net_connections()]
    facts = dict(context.getConf().getAll(), python=python)
    facts["listening"] = [s.laddr.ip for s in sockets if s.status == "LISTEN"]
print(json.dumps(dict(facts, stopped=context._jsc is None)))
"""

SQL_ON_DEMAND = """
from pyspark.sql import SparkSession
from mpc_cc.io.reading import read_input
from mpc_cc.mpc.spark.rdds import RddBackend
from mpc_cc.mpc.spark.session import spark_session
from mpc_cc.options.reading import InputOptions
with spark_session() as spark:
    rows = read_input(RddBackend(spark), "pairs.csv", InputOptions(), lambda _: None).row_count
    print(rows, SparkSession.getActiveSession() is not None)
    print(spark.range(5).count(), SparkSession.getActiveSession() is not None)
"""


def python(code, folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if "SPARK" not in name}
    return subprocess.run(
        [sys.executable, "-c", code],
        env={**inherited, **variables},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,
    )


def test_a_callers_session_is_used_and_left_running(spark):
    with spark_session() as session:
        assert session is spark
    assert ensure_session() is spark
    assert not spark.sparkContext._jsc.sc().isStopped()


@pytest.mark.spark
def test_a_new_session_is_quiet_on_loopback_obeys_settings_and_stops(tmp_path):
    (tmp_path / "spark-defaults.conf").write_text("spark.master local[1]\nspark.driver.memory 600m")
    run = python(REPORT, tmp_path, SPARK_CONF_DIR=str(tmp_path))
    assert [line for line in run.stderr.splitlines() if "incubator" not in line] == []
    facts = json.loads(run.stdout)
    assert (facts["spark.master"], facts["spark.driver.memory"]) == ("local[1]", "600m")
    assert {ip.removeprefix("::ffff:") for ip in facts["listening"]} - {"::1"} == {"127.0.0.1"}
    assert facts["python"] == sys.executable
    assert facts["stopped"]


@pytest.mark.spark
def test_spark_sql_starts_only_when_it_is_used(tmp_path):
    (tmp_path / "pairs.csv").write_text("src,dst\n1,2\n2,3\n1,3\n")
    run = python(SQL_ON_DEMAND, tmp_path, SPARK_LOCAL_IP="127.0.0.1")
    assert run.stdout.split() == ["3", "False", "5", "True"], run.stderr


def test_without_java_the_error_says_how_to_get_it(tmp_path):
    error = python(REPORT, tmp_path, JAVA_HOME=str(tmp_path)).stderr.splitlines()[-1]
    assert "InputError: no Java in JAVA_HOME" in error and "apt install" in error


def test_without_pyspark_the_error_names_the_extra(tmp_path):
    run = python("import sys; sys.modules['pyspark'] = None" + REPORT, tmp_path)
    assert "InputError: the Spark engine needs pyspark" in run.stderr.splitlines()[-1]
