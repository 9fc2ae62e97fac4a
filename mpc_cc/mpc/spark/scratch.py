"""Where a job on Spark Connect stores frames: on the executors, or where the user says."""

import atexit
import os
import secrets
import shutil
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pyspark.sql import DataFrame

from mpc_cc.errors import InputError
from mpc_cc.mpc.spark.backend import SparkBackend
from mpc_cc.mpc.spark.catalog import drop_table, first_line, is_table, refusals, table_name
from mpc_cc.spelling import option

_STORED: "weakref.WeakKeyDictionary[Any, Callable[[Any], object]]" = weakref.WeakKeyDictionary()
"""How to free each stored frame, by its plan. Every frame that is made from it holds that plan,
so its rows also go by themselves once nothing uses them."""

_SESSIONS: "weakref.WeakSet[Any]" = weakref.WeakSet()


class Scratch:
    def __init__(self, backend: SparkBackend, place: str | None) -> None:
        self._backend, self._spark, self._place = backend, backend.spark, place
        if place is None:
            self._require_checkpoints()

    @property
    def reorders(self) -> bool:
        """Whether a stored frame comes back in other partitions, or in another order."""
        return self._place is not None

    def keep(self, frame: DataFrame) -> DataFrame:
        """Compute a frame now. The result has no lineage, and stays until it is dropped."""
        if self._place is None:
            stored = frame.localCheckpoint(True, self._backend.storage_level)
            return self._noted(stored, _forget)
        name = f"mpc_cc_{secrets.token_hex(8)}"
        write: Callable[[str], None]
        remove: Callable[[Any, str], None]
        if is_table(self._place):
            name = table_name(self._place, f"_{name}")
            write, read, remove = frame.write.saveAsTable, self._spark.table, drop_table
        else:
            name = f"{self._place.rstrip('/')}/{name}"
            write, read, remove = frame.write.parquet, self._reader(frame).parquet, _empty_folder
        try:
            with refusals(f"{option('scratch', self._place)} cannot be used"):
                write(name)
            stored = read(name)
        except BaseException:
            with suppress(Exception):  # The first failure says more.
                remove(self._spark, name)
            raise
        removal = weakref.finalize(stored._plan, remove, self._spark, name)
        return self._noted(stored, lambda plan: removal())

    def drop(self, frame: DataFrame) -> None:
        if free := _STORED.pop(frame._plan, None):
            free(frame._plan)

    def _noted(self, frame: DataFrame, free: Callable[[Any], object]) -> DataFrame:
        _STORED[frame._plan] = free
        _SESSIONS.add(self._spark)
        atexit.unregister(_free_all)
        atexit.register(_free_all)  # The last comes first, so the session is still open then.
        return frame

    def _reader(self, frame: DataFrame) -> Any:
        options = {"ignoreCorruptFiles": False, "ignoreMissingFiles": False}
        return self._spark.read.options(**options).schema(frame.schema)

    def _require_checkpoints(self) -> None:
        try:
            self.drop(self.keep(self._spark.range(1, numPartitions=1)))
        except Exception as error:  # Each service refuses in a way of its own.
            raise InputError(
                f"this Spark Connect session cannot localCheckpoint ({first_line(error)}). Pass "
                f"{option('scratch', like='FOLDER')} or {option('scratch', like='table:NAME')}, "
                "where the job may store its work"
            ) from None


def _forget(plan: Any) -> None:
    """PySpark has no public call for this. The server frees the blocks at its next collection."""
    plan.__del__()
    plan._relation_id = None


def _empty_folder(spark: Any, folder: str) -> None:
    """Spark cannot delete a folder, so an empty one stays unless this host sees it."""
    if os.path.isdir(folder):
        shutil.rmtree(folder, ignore_errors=True)
    else:
        spark.range(0, numPartitions=1).write.parquet(folder, mode="overwrite")


def _free_all() -> None:
    """Left to the interpreter's shutdown, a plan would wait for a thread that cannot start."""
    for spark in _SESSIONS:
        spark.client.set_retry_policies([])  # A server that is gone must not hold up the exit.
    for plan, free in list(_STORED.items()):
        with suppress(Exception):
            free(plan)
