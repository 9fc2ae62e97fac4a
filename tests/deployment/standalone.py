"""A standalone cluster for tests, driven by the scripts that users and the containers run."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
TIMEOUT = 1800
JVM_OPTIONS = ("SPARK_SUBMIT_OPTS", "SPARK_DAEMON_JAVA_OPTS")


class Standalone:
    """A master and two workers of one core, with a port and a folder of their own."""

    def __init__(self, folder):
        self.folder = folder.resolve() / "cluster"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"spark://127.0.0.1:{self.port}"
        ignored = ("SPARK_", "PYSPARK_", "CLUSTER_", "PYTHONPATH", "MAKE")
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(ignored)},
            **{name: os.environ.get(name, "") for name in JVM_OPTIONS},
            "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]),
            "CLUSTER_DIR": str(self.folder),
            "CLUSTER_PORT": str(self.port),
            "CLUSTER_UI_PORT": "0",
            "CLUSTER_MEMORY": "600m",
        }

    def run(self, *command, timeout=TIMEOUT, **variables):
        """Run a command of the checkout against this cluster, to its end."""
        with self.background(*command, **variables) as process:
            stdout, stderr = process.communicate(timeout=timeout)
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)

    @contextmanager
    def background(self, *command, **variables):
        """Yield the command's Popen. On leaving, what still runs of its group gets SIGKILL."""
        with subprocess.Popen(
            [str(word) for word in command],
            cwd=ROOT,
            env={**self.environment, **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)

    def submit(self, *arguments, job="", options=""):
        """Run jobs/cluster.py, or `job`, with the package in --py-files."""
        variables = {"CLUSTER_JOB": str(job), "CLUSTER_OPTIONS": options}
        return self.run("scripts/submit.sh", *arguments, **variables)

    def submitting(self, *arguments, job="", options=""):
        """`submit` in the background. Leaving the block early kills the driver."""
        variables = {"CLUSTER_JOB": str(job), "CLUSTER_OPTIONS": options}
        return self.background("scripts/submit.sh", *arguments, **variables)

    def daemons(self):
        """The master's and the workers' processes, by name."""
        files = sorted(self.folder.glob("*.pid"))
        return {file.stem: psutil.Process(int(file.read_text())) for file in files}

    def executor_pids(self):
        """The executors' JVMs. There are some only while a job runs."""
        pids = []
        for daemon in self.daemons().values():
            for child in daemon.children():
                with suppress(psutil.NoSuchProcess):
                    if any(word.endswith("ExecutorBackend") for word in child.cmdline()):
                        pids.append(child.pid)
        return pids


def wait_until(condition, process=None):
    """Poll, and fail at once if the process that should bring it about has ended."""
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert process is None or process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)


def family(processes):
    return [member for process in processes for member in (process, *process.children(True))]


def listening_addresses(processes):
    """Where these processes and their descendants accept connections."""
    addresses = set()
    for process in family(processes):
        with suppress(psutil.NoSuchProcess):
            sockets = [each for each in process.net_connections() if each.status == "LISTEN"]
            addresses |= {each.laddr.ip.removeprefix("::ffff:") for each in sockets}
    return {"127.0.0.1" if address == "::1" else address for address in addresses}


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
