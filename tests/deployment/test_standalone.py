import socket

from tests.deployment.standalone import family, is_alive, listening_addresses


def test_make_cluster_starts_three_daemons_on_loopback_and_stops_them(unstarted, tmp_path):
    # In place of the environment that make would install: the one that runs this test.
    venv = tmp_path / "venv"
    (venv / "bin").mkdir(parents=True)
    (venv / "bin/activate").touch()
    make = ["make", f"VENV={venv}", f"--old-file={venv}/.has-spark"]

    started = unstarted.run(*make, "cluster", CLUSTER_CORES="3", CLUSTER_MEMORY="700m")
    assert started.returncode == 0, started.stderr
    assert unstarted.url in started.stdout.splitlines()
    daemons = unstarted.daemons()
    assert list(daemons) == ["master", "worker-1", "worker-2"]
    for daemon in daemons.values():
        assert listening_addresses([daemon]) == {"127.0.0.1"}
    assert (unstarted.folder / "master.log").read_text().count("3 cores, 700.0 MiB") == 2

    again = unstarted.run(*make, "cluster")
    assert again.returncode != 0 and "already running" in again.stderr
    assert all(map(is_alive, daemons.values()))

    processes = family(daemons.values())
    assert unstarted.run(*make, "cluster-stop").returncode == 0
    assert not any(map(is_alive, processes))
    assert unstarted.daemons() == {}
    assert list(unstarted.folder.glob("scratch/*")) == []


def test_a_taken_port_is_reported_and_starts_no_worker(unstarted):
    with socket.create_server(("127.0.0.1", unstarted.port)):
        run = unstarted.run("scripts/standalone.sh", "start")
    assert run.returncode == 1
    assert "master did not start" in run.stderr and "Address already in use" in run.stderr
    assert unstarted.daemons() == {}
    assert list(unstarted.folder.glob("worker-*")) == []


def test_stop_spares_a_program_that_has_inherited_a_process_id(unstarted):
    unstarted.folder.mkdir()
    with unstarted.background("sleep", "600") as bystander:
        (unstarted.folder / "master.pid").write_text(str(bystander.pid))
        assert unstarted.run("scripts/standalone.sh", "stop").returncode == 0
        assert bystander.poll() is None
    assert unstarted.daemons() == {}


def test_without_java_make_says_how_to_get_it(unstarted, tmp_path):
    run = unstarted.run("make", "java", JAVA_HOME=str(tmp_path))
    assert run.returncode != 0 and "apt-get install openjdk" in run.stderr
