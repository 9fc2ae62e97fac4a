"""A checkpoint folder on any of Hadoop's file systems. Executors write and read the rows."""

from typing import Any

from pyspark.sql import SparkSession

from mpc_cc.api.saved_rows import SAVED_ROWS, saved_batch, saved_table
from mpc_cc.errors import InputError
from mpc_cc.io import hadoop
from mpc_cc.io.reading.spark import read_spark
from mpc_cc.io.writing.spark import SparkOutputs
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.spark.engine import SparkEngine


class SparkStore:
    def __init__(self, spark: SparkSession, engine: SparkEngine, folder: str) -> None:
        self._spark, self._engine, self._folder = spark, engine, folder.rstrip("/")
        try:
            hadoop.make_folder(spark, folder)
        except OSError as error:
            raise InputError(f"cannot make the checkpoint {folder}: {error}") from None

    def names(self) -> list[str]:
        return hadoop.list_names(self._spark, self._folder)

    def read_text(self, name: str) -> str:
        return hadoop.read_text(self._spark, f"{self._folder}/{name}")

    def write_text(self, name: str, text: str) -> None:
        with SparkOutputs(self._spark) as outputs:
            outputs.text(text, f"{self._folder}/{name}")

    def write_rows(self, name: str, rows: Held) -> None:
        tables = self._engine.values(rows).map(saved_table)
        with SparkOutputs(self._spark) as outputs:
            outputs.table(tables, f"{self._folder}/{name}", "parquet")

    def read_rows(self, name: str) -> Any:
        found = read_spark(self._spark, f"{self._folder}/{name}", SAVED_ROWS, lambda notice: None)
        found.release()  # The rows are used once, so reading them again costs less than a cache.
        return found.batches.map(saved_batch)
