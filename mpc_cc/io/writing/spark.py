"""Outputs of the Spark engine. Executors write the parts, with no shuffle."""

import os
from collections.abc import Iterable, Iterator

import pyarrow as pa
from pyspark import RDD
from pyspark.sql import SparkSession

from mpc_cc.errors import InputError
from mpc_cc.io import hadoop
from mpc_cc.io.writing.files import LocalPlace
from mpc_cc.io.writing.formats import is_gzip, separator
from mpc_cc.io.writing.frames import to_dataframe
from mpc_cc.io.writing.lines import Lines
from mpc_cc.io.writing.outputs import Outputs, write_chunks
from mpc_cc.io.writing.place import MARKER, MARKER_TEXT, Place
from mpc_cc.io.writing.remote import RemotePlace
from mpc_cc.io.writing.streams import Stream, is_stream
from mpc_cc.mpc.spark.notes import task_notes

__all__ = ["SparkOutputs", "to_dataframe"]


class SparkOutputs(Outputs):
    parquet_is_folder = True

    def __init__(self, spark: SparkSession) -> None:
        super().__init__()
        self._spark = spark

    def table(
        self, data: "RDD[pa.Table]", path: str | None, format: str, for_people: bool = False
    ) -> None:
        """Stage an RDD that holds one table in each partition, all of one schema."""
        with self._staging(path, format) as place, hadoop.os_errors():
            if format == "parquet":
                self._write_parquet(data, _staging_folder(place))
            else:
                self._write_lines(data, Lines(format, separator(path), for_people), place)

    def _write_lines(self, data: "RDD[pa.Table]", lines: Lines, place: Place) -> None:
        """One file. The driver joins the parts through a buffer of fixed size."""
        refusals = task_notes(self._spark.sparkContext)

        def encode(index: int, tables: Iterable[pa.Table]) -> Iterator[bytes]:
            for table in tables:
                try:
                    yield from lines.encode(table, first=index == 0)
                except InputError as error:  # raised here, it would be retried and logged
                    refusals.add({index: str(error)})

        chunks = data.mapPartitionsWithIndex(encode)
        if isinstance(place, Stream):
            # Only the driver can reach it, so partitions pass through one at a time.
            write_chunks(place, chunks.toLocalIterator())
        else:
            staging = _staging_folder(place)
            chunks.map(lambda chunk: chunk[:-1]).saveAsTextFile(f"{staging}/parts")  # adds "\n"
            if not refusals.value:
                parts = self._parts(f"{staging}/parts", data.getNumPartitions())
                hadoop.concatenate(self._spark, parts, f"{staging}/new", is_gzip(place.name))
        if refusals.value:
            raise InputError(refusals.value[min(refusals.value)])

    def _write_parquet(self, data: "RDD[pa.Table]", staging: str) -> None:
        filled = task_notes(self._spark.sparkContext)

        def noted(index: int, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
            for table in tables:
                if table.num_rows:
                    filled.add({index: True})
                yield table

        schema = data.map(lambda table: table.schema).first()
        frame = to_dataframe(self._spark, data.mapPartitionsWithIndex(noted), schema)
        frame.write.parquet(f"{staging}/new")
        self._parts(f"{staging}/new", max(1, len(filled.value)))
        hadoop.write_text(self._spark, f"{staging}/new/{MARKER}", MARKER_TEXT)

    def _parts(self, folder: str, expected: int) -> list[str]:
        """The parts in order. Spark is silent when executors wrote to disks of their own."""
        names = [name for name in hadoop.list_names(self._spark, folder) if name[:5] == "part-"]
        if len(names) < expected:
            raise OSError(
                f"the driver sees {len(names)} of {expected} parts; "
                "write to a file system that it shares with every executor"
            )
        return [f"{folder}/{name}" for name in sorted(names, key=lambda name: (len(name), name))]

    def _place(self, path: str | None) -> Place:
        if path is None or is_stream(path):
            return Stream(path)
        qualified = hadoop.qualify(self._spark, path)
        local = hadoop.local_path(qualified)
        return LocalPlace(path, local) if local else RemotePlace(self._spark, path, qualified)

    def _matches(self, pattern: str) -> list[str]:
        return [
            os.path.realpath(local) if (local := hadoop.local_path(path)) else path
            for path in hadoop.matches(self._spark, pattern)
        ]


def _staging_folder(place: Place) -> str:
    if isinstance(place, LocalPlace):
        return f"file:{place.stage()}"
    assert isinstance(place, RemotePlace)
    return place.stage()
