import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# A JVM of the tests lives for minutes, in which its optimising compiler costs more than it saves.
QUICK_JVM = "-XX:TieredStopAtLevel=1"
os.environ["SPARK_DAEMON_JAVA_OPTS"] = QUICK_JVM
os.environ["SPARK_SUBMIT_OPTS"] = f"{QUICK_JVM} -Dspark.executor.defaultJavaOptions={QUICK_JVM}"


@pytest.fixture(scope="session", autouse=True)
def usual_interrupts():
    """A background job starts with Ctrl-C ignored, and so would every program that it starts."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is no part of the project."""
    folder = Path(os.environ.get("MPC_CC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no public data sets: set MPC_CC_DATA")
    return folder


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        pytest.fail("Spark needs Java 17 or later, such as openjdk-17-jre-headless", pytrace=False)
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    os.environ["PYTHONPATH"] = os.pathsep.join([str(ROOT), *sys.path])
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.local.dir", str(tmp_path_factory.mktemp("spark")))
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("ERROR")
    yield session
    session.stop()


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of test names: compressed ones hold the time, and workers must agree."""
    return argname if isinstance(val, bytes) else None
