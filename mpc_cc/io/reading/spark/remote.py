"""Files that only the JVM can open, such as on HDFS or S3. Spark fetches, and Python parses."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark import RDD
from pyspark.sql import DataFrameReader, SparkSession, functions

from mpc_cc.errors import InputError
from mpc_cc.io import hadoop
from mpc_cc.io.buffers import text_buffers, to_numpy
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.files import is_data_name, reading, refuse_table_log, unpack
from mpc_cc.io.reading.pairs import Pairs
from mpc_cc.io.reading.parts import Parts
from mpc_cc.io.reading.spark.frames import map_batches, scan_frame
from mpc_cc.io.reading.spark.scan import Cache, Scan, united
from mpc_cc.io.reading.spark.stretches import (
    Report,
    can_be_cut,
    reported,
    scan_stretches,
    whole_file,
)
from mpc_cc.io.reading.text.blocks import line_blocks
from mpc_cc.io.reading.text.reader import TextFile, read_stretch

_FIRST_FETCH = 1 << 19
_HEAD_BLOCK = 1 << 16
_SUFFIXES = {"gzip": ".gz", "bzip2": ".bz2"}  # what Hadoop unpacks wherever it runs
_CODEC_SUFFIX = re.compile(r"\.(gz|gzip|bz2|deflate|lz4|snappy|zst|zstd|lzo)$")


class _File(NamedTuple):
    number: int
    text: TextFile
    by_lines: bool  # else it is fetched as one value, which Spark allows up to 2 GB


def scan_remote(
    spark: SparkSession, pattern: str, parts: Parts, cache: Cache, notify: Notify
) -> Scan:
    files: list[_File] = []
    tables = []
    with reading(pattern):
        paths = _list_files(spark, pattern)
    for path in paths:
        with reading(path):
            opened = unpack(_Head(spark, path), path)
            if parts.is_parquet(path, opened):
                tables.append(path)
            elif text := parts.text(path, opened, _HEAD_BLOCK)[0]:
                # Hadoop goes by a file's name, and we go by its content.
                suffix = match[0] if (match := _CODEC_SUFFIX.search(path)) else None
                agrees = suffix == _SUFFIXES.get(opened.compression or "", opened.compression)
                files.append(_File(len(files), text, agrees and can_be_cut(text)))
    if tables and files:
        raise InputError(f"{pattern}: Parquet and text files are mixed. Name one kind with a glob")
    with reading(pattern), hadoop.os_errors():
        if tables:
            return _scan_parquet(spark, pattern, tables, parts, cache)
        parts.require_content()
        texts = [file.text for file in files]
        return scan_stretches(partial(_read, spark, files), texts, cache, notify)


def _list_files(spark: SparkSession, pattern: str) -> list[str]:
    exact = hadoop.exists(spark, pattern)
    matches = [
        path
        for path in hadoop.matches(spark, pattern)
        if exact or is_data_name(path.rpartition("/")[2])
    ]
    if not matches:
        raise InputError(f"{pattern}: no such file or folder")
    files = list(dict.fromkeys(file for path in matches for file in _parts(spark, path)))
    if not files:
        raise InputError(f"{pattern}: the folder is empty of data files")
    return files


def _parts(spark: SparkSession, path: str) -> list[str]:
    if not hadoop.is_folder(spark, path):
        return [path]
    names = hadoop.list_names(spark, path)
    refuse_table_log(path, names)
    inside = [f"{path.rstrip('/')}/{name}" for name in names if is_data_name(name)]
    return [file for child in inside for file in _parts(spark, child)]


class _Head:
    """A file as a stream on the driver, for as much of it as detection reads."""

    def __init__(self, spark: SparkSession, path: str) -> None:
        self._fetch = partial(hadoop.read_bytes, spark, path)
        self._data, self._asked, self._at = b"", 0, 0

    def read(self, size: int) -> bytes:
        if self._at + size > self._asked == len(self._data):
            self._asked = max(_FIRST_FETCH, 2 * (self._at + size))
            self._data = self._fetch(self._asked)
        data = self._data[self._at : self._at + size]
        self._at += len(data)
        return data


def _reader(spark: SparkSession) -> DataFrameReader:
    """A session may be set to skip damaged files, which would lose edges silently."""
    return spark.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)


def _literal(path: str) -> str:
    return re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", path)


def _scan_parquet(
    spark: SparkSession, name: str, paths: list[str], parts: Parts, cache: Cache
) -> Scan:
    try:
        frame = _reader(spark).parquet(*map(_literal, paths))
        columns = parts.table(name, frame.columns)
        return scan_frame(frame, name, parts.role, columns, parts.options, cache)
    except Exception as error:
        fault = re.search(r"\[(FAILED_READ_FILE|CANNOT_READ_FILE_FOOTER).*", str(error))
        if fault is None:
            raise
        raise InputError(f"{name}: not Parquet, or damaged or truncated ({fault[0]})") from None


def _read(spark: SparkSession, files: list[_File], uncut: set[int]) -> "RDD[Pairs | Report]":
    by_lines = [file for file in files if file.by_lines and file.number not in uncut]
    whole = [file for file in files if not file.by_lines or file.number in uncut]
    found = []
    if by_lines:
        frame = _reader(spark).text([_literal(file.text.name) for file in by_lines])
        line = functions.col("value").cast("binary")
        frame = frame.select(line, "_metadata.file_path", "_metadata.file_block_start")
        found.append(map_batches(frame, partial(_read_lines, files=_by_place(by_lines))))
    if whole:
        paths = [_literal(file.text.name) for file in whole]
        rows = _reader(spark).load(paths, "binaryFile").select("_metadata.file_path", "content")
        found.append(rows.rdd.flatMap(partial(_read_whole, files=_by_place(whole))))
    return united(found)


def _place(path: str) -> str:
    """Without the scheme and host, which Spark and Hadoop spell differently."""
    return re.sub(r"^[^:]+:(//[^/]*)?", "", path)


def _by_place(files: list[_File]) -> dict[str, _File]:
    return {_place(file.text.name): file for file in files}


def _read_whole(row: Any, files: dict[str, _File]) -> Iterator[Pairs | Report]:
    file = files[_place(unquote(row[0]))]
    report = Report(file.number, 0)
    return reported(report, file.text.name, whole_file(io.BytesIO(row[1]), file.text, report.tally))


def _read_lines(
    batches: Iterable[pa.RecordBatch], files: dict[str, _File]
) -> Iterator[Pairs | Report]:
    for (path, start), runs in groupby(_runs(batches), key=lambda run: run[0]):
        file = files[_place(unquote(path))]
        report = Report(file.number, start)
        blocks = line_blocks(_Joined(data for _, data in runs), None)
        pairs = read_stretch(blocks, file.text, report.tally, at_start=start == 0)
        yield from reported(report, file.text.name, pairs)


def _runs(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[tuple[str, int], bytes]]:
    """The lines as text again, with the file and the split that they are from."""
    for batch in filter(len, batches):
        lines, paths, starts = batch.columns
        changes = pc.or_(pc.not_equal(paths[1:], paths[:-1]), pc.not_equal(starts[1:], starts[:-1]))
        cuts = [0, *(np.flatnonzero(to_numpy(changes, bool)) + 1).tolist(), len(batch)]
        offsets, data = text_buffers(lines.cast(pa.large_binary()))
        for first, stop in pairwise(cuts):
            ends = offsets[first + 1 : stop + 1] - offsets[first]
            text = np.insert(data[offsets[first] : offsets[stop]], ends, ord("\n"))
            yield (paths[first].as_py(), starts[first].as_py()), text.tobytes()


class _Joined:
    """Small chunks as a stream of large ones."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and (chunk := next(self._chunks, None)):
            data += chunk
        return bytes(data)
