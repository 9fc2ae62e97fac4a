"""Outputs of the Spark engine. Executors write the parts, with no shuffle."""

import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
from pyspark import RDD
from pyspark.sql import SparkSession

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import hadoop_uri
from mpc_cc.io.writing.files import LocalPlace
from mpc_cc.io.writing.formats import is_gzip, separator
from mpc_cc.io.writing.frames import for_spark, to_dataframe
from mpc_cc.io.writing.lines import Lines
from mpc_cc.io.writing.outputs import Outputs, write_chunks
from mpc_cc.io.writing.place import MARKER, Place, marker_text
from mpc_cc.io.writing.remote import RemotePlace
from mpc_cc.io.writing.streams import Stream
from mpc_cc.mpc.spark.hadoop import HadoopFiles, os_errors
from mpc_cc.mpc.spark.notes import task_notes

__all__ = ["SparkOutputs", "to_dataframe"]


class SparkOutputs(Outputs):
    def __init__(self, spark: SparkSession) -> None:
        super().__init__(spark)

    def table(
        self, data: "RDD[pa.Table]", path: str | None, format: str, for_people: bool = False
    ) -> None:
        """Stage an RDD that holds one table in each partition, all of one schema."""
        with self._staging(path, format) as place, os_errors():
            if format == "parquet" and isinstance(place, LocalPlace):
                _write_mounted_parquet(data, place.stage())
            elif format == "parquet":
                self._write_parquet(data, f"{_staging_uri(place)}/new")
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
            staging = _staging_uri(place)
            chunks.map(lambda chunk: chunk[:-1]).saveAsTextFile(f"{staging}/parts")  # adds "\n"
            if not refusals.value:
                system, folder = HadoopFiles(self._spark, staging), f"{staging}/parts"
                names = _part_names(system.entries(folder), data.getNumPartitions())
                parts = [f"{folder}/{name}" for name in names]
                system.concatenate(parts, f"{staging}/new", is_gzip(place.name))
        if refusals.value:
            raise InputError(refusals.value[min(refusals.value)])

    def _write_parquet(self, data: "RDD[pa.Table]", folder: str) -> None:
        """By Spark's writer, since only the JVM reaches this file system."""
        filled = task_notes(self._spark.sparkContext)

        def noted(index: int, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
            for table in tables:
                if table.num_rows:
                    filled.add({index: True})
                yield table

        schema = data.map(lambda table: table.schema).first()
        frame = to_dataframe(self._spark, data.mapPartitionsWithIndex(noted), schema)
        frame.write.parquet(folder)
        system = HadoopFiles(self._spark, folder)
        names = _part_names(system.entries(folder), max(1, len(filled.value)))
        with system.create(f"{folder}/{MARKER}") as marker:
            marker.write(marker_text(names))


def _write_mounted_parquet(data: "RDD[pa.Table]", staging: str) -> None:
    """Python writes each part, so that the job is one and no row passes through the JVM."""
    folder = os.path.join(staging, "new")
    os.mkdir(folder)

    def write(index: int, tables: Iterable[pa.Table]) -> Iterator[OSError]:
        import pyarrow.parquet as pq

        for table in tables:
            attempt = os.path.join(staging, secrets.token_hex(8))  # A task may run twice at once.
            try:
                if os.path.isdir(folder):  # If not, the driver will miss this part.
                    with open(attempt, "wb") as file:
                        pq.write_table(for_spark(table), file)
                        file.flush()
                        os.fsync(file.fileno())
                    os.replace(attempt, os.path.join(folder, f"part-{index:05}.parquet"))
            except OSError as error:  # Raised here, it would be retried and logged.
                yield error

    for error in data.mapPartitionsWithIndex(write).collect():
        raise error
    names = _part_names(os.listdir(folder), data.getNumPartitions())
    Path(folder, MARKER).write_bytes(marker_text(names))
    Path(folder, "_SUCCESS").touch()


def _part_names(entries: Iterable[str], expected: int) -> list[str]:
    """In order. Spark is silent when executors wrote to disks of their own."""
    names = [name for name in entries if name.startswith("part-")]
    if len(names) < expected:
        raise OSError(
            f"the driver sees {len(names)} of {expected} parts; "
            "write to a file system that it shares with every executor"
        )
    return sorted(names, key=lambda name: (len(name), name))


def _staging_uri(place: Place) -> str:
    assert isinstance(place, LocalPlace | RemotePlace)
    return hadoop_uri(place.stage())
