"""A file or folder on HDFS, an object store, or any other of Hadoop's file systems."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from pyspark.sql import SparkSession

from mpc_cc.errors import InputError
from mpc_cc.io import hadoop
from mpc_cc.io.writing.place import Place, check_replaceable, staging_name


class RemotePlace(Place):
    def __init__(self, spark: SparkSession, name: str, qualified: str) -> None:
        self.name, self.identity = name, qualified
        self._spark = spark
        self._parent = qualified.rpartition("/")[0]
        self._staging = f"{self._parent}/{staging_name()}"
        self._new, self._old = f"{self._staging}/new", f"{self._staging}/old"
        self._published = False

    def check(self, format: str | None, folder: bool) -> None:
        try:
            if hadoop.is_folder(self._spark, self.identity):
                entries = hadoop.list_names(self._spark, self.identity)
                check_replaceable(self.name, entries, format, folder)
            probe = f"{self._parent}/{staging_name()}"
            hadoop.write_bytes(self._spark, probe, b"")
            hadoop.delete(self._spark, probe)
        except OSError as error:
            raise InputError(f"cannot write {self.name}: {error}") from None

    def stage(self) -> str:
        """The staging folder. What is written to `new` in it gets published."""
        return self._staging

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """For small files only: they are held until they are complete."""
        file = io.BytesIO()
        yield file
        hadoop.write_bytes(self._spark, self._new, file.getvalue())

    def publish(self) -> None:
        if hadoop.exists(self._spark, self.identity):
            hadoop.copy_permissions(self._spark, self.identity, self._new)
            hadoop.rename(self._spark, self.identity, self._old)
        hadoop.rename(self._spark, self._new, self.identity)
        self._published = True

    def withdraw(self) -> None:
        if self._published:
            hadoop.rename(self._spark, self.identity, self._new)
        if hadoop.exists(self._spark, self._old):
            hadoop.rename(self._spark, self._old, self.identity)

    def clean(self) -> None:
        hadoop.delete(self._spark, self._staging)
