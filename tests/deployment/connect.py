"""The Connect server of the pyspark package, on loopback."""

import os
import socket
from contextlib import contextmanager

from pyspark.sql import SparkSession

from tests.deployment.standalone import ROOT, wait_until

SERVER = "org.apache.spark.sql.connect.service.SparkConnectServer"


@contextmanager
def serving(host, *options, **variables):
    """A session and its server's process. `host` is a Standalone, for its port and environment."""
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": host.port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.log.level": "OFF",
    }
    words = [f"--conf={key}={value}" for key, value in settings.items()]
    command = ("spark-submit", "--class", SERVER, *words, *options, "spark-internal")
    variables = {"SPARK_LOCAL_IP": "127.0.0.1", "PYTHONPATH": str(ROOT), **variables}

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", host.port)) == 0

    before = dict(os.environ)
    with host.background(*command, **variables) as server:
        wait_until(is_listening, server)
        # getOrCreate refuses while a classic session is running.
        session = SparkSession.builder.remote(f"sc://127.0.0.1:{host.port}").create()
        try:
            yield session, server
        finally:
            session.stop()
            os.environ.clear()
            os.environ.update(before)
