"""A real S3 API on loopback: moto's server, with made-up keys and no metadata look-ups."""

import itertools
import os
import socket
import subprocess
import sys
import time

import pytest

from tests.io.stores import KEY, Bucket

START_SECONDS = 120
_bucket_numbers = itertools.count()


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    """Its address, and the file in which it logs each request."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = tmp_path_factory.mktemp("moto") / "requests.log"
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with log.open("w") as file, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": KEY,
            "AWS_REGION": "us-east-1",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        server = subprocess.Popen(command, stdout=file, stderr=file)
        try:
            deadline = time.monotonic() + START_SECONDS
            while "Running on" not in log.read_text():
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield settings["AWS_ENDPOINT_URL"], log
        finally:
            server.kill()
            server.wait()


@pytest.fixture
def bucket(s3_server):
    return Bucket(f"bucket-{next(_bucket_numbers)}", *s3_server)
