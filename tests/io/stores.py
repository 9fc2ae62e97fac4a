"""Buckets, and a Spark that can open them. It needs its own JVM, and so its own process."""

import io
import os
import sys
from contextlib import redirect_stderr
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from mpc_cc.cli.main import main
from tests.io.reading.views import distributed

KEY = "made-up"


class Bucket:
    """Filled and inspected with AWS's own client."""

    def __init__(self, name, endpoint, log):
        import boto3

        self.name, self._log = name, log
        self._client = boto3.client("s3", endpoint_url=endpoint)
        self._client.create_bucket(Bucket=name)

    def put(self, key, content):
        if isinstance(content, dict):
            table, content = pa.table(content), io.BytesIO()
            pq.write_table(table, content, row_group_size=100)
            content = content.getvalue()
        self._client.put_object(Bucket=self.name, Key=key, Body=content)

    def contents(self):
        """Without the empty objects that stand for folders."""
        found = self._client.list_objects_v2(Bucket=self.name).get("Contents", [])
        return {
            item["Key"]: self._client.get_object(Bucket=self.name, Key=item["Key"])["Body"].read()
            for item in found
            if not item["Key"].endswith("/")
        }

    def requests(self):
        return [line for line in self._log.read_text().splitlines() if f" /{self.name}" in line]


def start_spark(endpoint):
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    os.environ["PYTHONPATH"] = os.pathsep.join(sys.path)
    import pyspark
    from pyspark.sql import SparkSession

    hadoop = next(Path(pyspark.__path__[0], "jars").glob("hadoop-client-api-*.jar"))
    settings = {
        "spark.jars.packages": f"org.apache.hadoop:hadoop-aws:{hadoop.stem.rpartition('-')[2]}",
        "spark.hadoop.fs.s3a.endpoint": endpoint,
        "spark.hadoop.fs.s3a.endpoint.region": "us-east-1",
        "spark.hadoop.fs.s3a.path.style.access": "true",
        "spark.hadoop.fs.s3a.connection.ssl.enabled": "false",
        "spark.hadoop.fs.s3a.access.key": KEY,
        "spark.hadoop.fs.s3a.secret.key": KEY,
        "spark.hadoop.fs.s3a.aws.credentials.provider": (
            "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider"
        ),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
    }
    SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()


def stop_spark():
    from pyspark.sql import SparkSession

    SparkSession.active().stop()


def read_on_spark(path, largest_fetch=None):
    from pyspark.sql import SparkSession

    from mpc_cc.io.reading.spark import files

    usual = files.LARGEST_FETCH
    files.LARGEST_FETCH = largest_fetch or usual
    try:
        return distributed(SparkSession.active(), path)
    finally:
        files.LARGEST_FETCH = usual


def command(*arguments):
    """The exit status, and what was said."""
    with redirect_stderr(io.StringIO()) as said:
        return main(list(arguments)), said.getvalue()
