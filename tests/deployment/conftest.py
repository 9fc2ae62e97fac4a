import pytest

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


def pytest_collection_modifyitems(items):
    for item in items:
        if {"standalone", "unstarted"} & set(item.fixturenames):
            item.add_marker(pytest.mark.spark)
