"""Outputs of the Spark engine. Executors write the parts, with no shuffle."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import hadoop_uri, has_hadoop, literal_uri
from mpc_cc.io.writing.files import LocalPlace, RemotePlace
from mpc_cc.io.writing.formats import is_gzip, separator
from mpc_cc.io.writing.frames import for_spark, to_dataframe
from mpc_cc.io.writing.lines import Lines
from mpc_cc.io.writing.outputs import Outputs, write_chunks
from mpc_cc.io.writing.place import MARKER, FilePlace, Place, marker_text
from mpc_cc.io.writing.table import TablePlace
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.spark.hadoop import HadoopFiles, os_errors

_SHARE = "write to a file system that it shares with every executor"


class SparkOutputs(Outputs):
    def __init__(self, spark: Any) -> None:
        super().__init__(spark, spark)

    def table(
        self, data: Collection[pa.Table], path: str | None, format: str, for_people: bool = False
    ) -> None:
        with self._staging(path, format) as place, os_errors():
            if isinstance(place, TablePlace):
                place.stage(data)
            elif format != "parquet":
                self._write_lines(data, Lines(format, separator(path), for_people), place)
            elif isinstance(place, LocalPlace):
                _write_mounted_parquet(data, place.stage())
            else:
                assert isinstance(place, RemotePlace)
                self._write_parquet(data, place)

    def _write_lines(self, data: Collection[pa.Table], lines: Lines, place: Place) -> None:
        """One file. The driver joins the parts through a buffer of fixed size."""

        def encode(table: pa.Table) -> Iterator[bytes | pa.Schema | InputError]:
            yield table.schema
            try:
                yield from lines.encode(table, first=False)
            except InputError as error:  # Raised here, it would be retried and logged.
                yield error

        staging = None
        if isinstance(place, FilePlace) and has_hadoop(self._spark):
            staging = hadoop_uri(place.stage())
        rows, reports = data.flat_map(encode).sift(bytes)
        try:
            for report in reports:
                if isinstance(report, InputError):
                    raise report
            header = list(lines.encode(reports[0].empty_table(), first=True))
            if staging:
                chunks = data.backend.union([data.backend.spread(header), rows])
                self._join_in_the_jvm(cast(Any, chunks).rdd, staging, is_gzip(place.name))
            else:  # Only the driver can reach the place, so parts pass through it one at a time.
                write_chunks(place, chain(header, rows))
        finally:
            rows.release()

    def _join_in_the_jvm(self, chunks: Any, staging: str, gzip: bool) -> None:
        system, folder = HadoopFiles(self._spark, staging), f"{staging}/parts"
        chunks.map(lambda chunk: chunk[:-1]).saveAsTextFile(folder)  # which adds the "\n" again
        names = _part_names(system.entries(folder), chunks.getNumPartitions())
        system.concatenate([f"{folder}/{name}" for name in names], f"{staging}/new", gzip)

    def _write_parquet(self, data: Collection[pa.Table], place: RemotePlace) -> None:
        """By Spark's writer, since only the JVM reaches this file system."""
        # On Spark Connect the place spells s3a:// as Arrow does, which the server may not know.
        folder = re.sub("^s3(?=:)", place.name.partition(":")[0], f"{place.stage()}/new")
        to_dataframe(self._spark, data).write.parquet(folder)
        written = self._spark.read.parquet(literal_uri(folder)).count()
        if written != (rows := sum(data.map(len).collect())):
            raise OSError(f"the driver sees {written:,} of {rows:,} rows; {_SHARE}")
        with place.system.create(f"{folder}/{MARKER}") as marker:
            marker.write(marker_text(_part_names(place.system.entries(folder), 1)))


def _write_mounted_parquet(data: Collection[pa.Table], staging: str) -> None:
    """Python writes each part, so that the job is one and no row passes through the JVM."""
    folder = os.path.join(staging, "new")
    os.mkdir(folder)

    def write(part: int, tables: Iterable[pa.Table]) -> Iterator[OSError | None]:
        import pyarrow.parquet as pq

        if not (own := list(map(for_spark, tables))):
            return
        attempt = os.path.join(staging, secrets.token_hex(8))  # A task may run twice at once.
        try:
            if os.path.isdir(folder):  # If not, the driver will miss this part.
                with open(attempt, "wb") as file:
                    pq.write_table(pa.concat_tables(own), file)
                    file.flush()
                    os.fsync(file.fileno())
                os.replace(attempt, os.path.join(folder, f"part-{part:05}.parquet"))
        except OSError as error:  # Raised here, it would be retried and logged.
            yield error
        else:
            yield None

    outcomes = data.map_parts(write).collect()
    for error in filter(None, outcomes):
        raise error
    names = _part_names(os.listdir(folder), len(outcomes))
    Path(folder, MARKER).write_bytes(marker_text(names))
    Path(folder, "_SUCCESS").touch()


def _part_names(entries: Iterable[str], expected: int) -> list[str]:
    """In order. Spark is silent when executors wrote to disks of their own."""
    names = [name for name in entries if name.startswith("part-")]
    if len(names) < expected:
        raise OSError(f"the driver sees {len(names)} of {expected} parts; {_SHARE}")
    return sorted(names, key=lambda name: (len(name), name))
