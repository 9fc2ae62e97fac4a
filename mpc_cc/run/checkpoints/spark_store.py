"""A checkpoint folder whose rows the executors write and read."""

from typing import Any

from pyspark.sql import SparkSession

from mpc_cc.io.filesystems import hadoop_uri
from mpc_cc.io.reading.spark import read_spark
from mpc_cc.io.writing.outputs import Outputs
from mpc_cc.io.writing.spark import SparkOutputs
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.spark.engine import SparkEngine
from mpc_cc.run.checkpoints.folder_store import FolderStore
from mpc_cc.run.checkpoints.saved_rows import SAVED_ROWS, saved_batch, saved_table


class SparkStore(FolderStore):
    def __init__(self, spark: SparkSession, engine: SparkEngine, folder: str) -> None:
        super().__init__(folder, spark)
        self._spark, self._engine = spark, engine

    def read_rows(self, name: str) -> Any:
        found = read_spark(self._spark, self._path(name), SAVED_ROWS, lambda notice: None)
        found.release()  # The rows are used once, so reading them again costs less than a cache.
        return found.batches.map(saved_batch)

    def _path(self, name: str) -> str:
        return hadoop_uri(super()._path(name))  # A plain path would be on fs.defaultFS.

    def _outputs(self) -> Outputs:
        return SparkOutputs(self._spark)

    def _tables(self, rows: Held) -> Any:
        return self._engine.values(rows).map(saved_table)
