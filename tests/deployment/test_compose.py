"""The containers, as far as they can be checked with no Docker engine."""

import os
import re
import shutil
import subprocess
from importlib.metadata import requires

import pytest
import yaml
from packaging.requirements import Requirement

from tests.deployment.standalone import ROOT, wait_until


@pytest.fixture(scope="module")
def services():
    """As Compose itself resolves them. It refuses a file that breaks its schema."""
    for compose in (["docker-compose"], ["docker", "compose"]):
        if shutil.which(compose[0]) and run(*compose, "version").returncode == 0:
            config = run(*compose, "--profile", "job", "--profile", "tests", "config")
            assert config.returncode == 0, config.stderr
            return yaml.safe_load(config.stdout)["services"]
    pytest.skip("Docker Compose is not installed")


def run(*command):
    # Compose may be a program of the system's Python, which our PYTHONPATH would break.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=120)


def test_ports_are_published_on_loopback_alone(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    # Compose 1 prints a port as text, and Compose 2 as a mapping.
    hosts = {port.split(":")[0] if isinstance(port, str) else port["host_ip"] for port in ports}
    assert hosts == {"127.0.0.1"}
    assert not any("network_mode" in service for service in services.values())


def test_the_job_and_its_workers_share_a_master_and_their_files(services):
    job, master = services["job"], services["master"]["environment"]["CLUSTER_HOST"]
    assert master == "master"
    assert job["entrypoint"] == ["scripts/submit.sh"]
    assert os.access(ROOT / "scripts/submit.sh", os.X_OK)
    assert job["environment"]["CLUSTER_MASTER"] == f"spark://{master}:7077"
    assert sorted(job["depends_on"]) == ["worker-1", "worker-2"]
    for name in job["depends_on"]:
        assert services[name]["environment"] == {**job["environment"], "CLUSTER_HOST": name}
        assert services[name]["volumes"] == job["volumes"]
        assert services[name]["command"] == services["worker-1"]["command"]


def test_the_containers_commands_form_a_cluster_on_this_host(services, unstarted):
    with unstarted.background(*services["master"]["command"]) as master:
        assert any("New state: ALIVE" in line for line in master.stderr)
        with unstarted.background(*services["worker-1"]["command"]) as worker:
            assert any(f"registered with master {unstarted.url}" in line for line in worker.stderr)
            for daemon in (worker, master):
                daemon.terminate()  # as Docker does
                wait_until(daemon.poll)


def test_the_image_pins_python_and_all_that_a_job_needs():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.search(r"^FROM python:\d+\.\d+\.\d+-slim-\w+$", dockerfile, re.MULTILINE)
    pins = dict(re.findall(r"([\w-]+)==([\d.]+)", dockerfile))
    needed = [
        requirement
        for requirement in map(Requirement, requires("mpc-cc"))
        if requirement.marker is None or requirement.marker.evaluate({"extra": "spark"})
    ]
    assert {requirement.name for requirement in needed} == set(pins)
    assert all(pins[requirement.name] in requirement.specifier for requirement in needed)
