import pyspark
import pytest

from tests.deployment.connect import serving
from tests.deployment.standalone import Standalone


@pytest.fixture(scope="session")
def standalone(tmp_path_factory):
    """A running cluster. A job takes both workers, so run one at a time."""
    cluster = Standalone(tmp_path_factory.mktemp("standalone"))
    try:
        started = cluster.run("scripts/standalone.sh", "start")
        assert started.returncode == 0, started.stderr
        yield cluster
    finally:
        cluster.run("scripts/standalone.sh", "stop")


@pytest.fixture
def unstarted(tmp_path):
    """A cluster for the test itself to start."""
    cluster = Standalone(tmp_path)
    yield cluster
    cluster.run("scripts/standalone.sh", "stop")


@pytest.fixture(scope="module")
def connect(tmp_path_factory):
    if pyspark.__version__ < "4":
        pytest.skip("before Spark 4, the pyspark package has no Connect server")
    host = Standalone(tmp_path_factory.mktemp("connect"))
    folders = (f"spark.sql.warehouse.dir={host.folder}/tables", f"spark.local.dir={host.folder}")
    with serving(host, "--master=local[2]", *(f"--conf={each}" for each in folders)) as (spark, _):
        yield spark


def pytest_collection_modifyitems(items):
    for item in items:
        if {"standalone", "unstarted", "connect"} & set(item.fixturenames):
            item.add_marker(pytest.mark.spark)
