"""Files under file:, which every executor has mounted. Python reads them with no JVM between."""

import math
import os
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, BinaryIO, NamedTuple

from pyspark import RDD
from pyspark.sql import SparkSession

from mpc_cc.errors import InputError
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.columns import Columns, Notify
from mpc_cc.io.reading.files import open_file
from mpc_cc.io.reading.pairs import Pairs
from mpc_cc.io.reading.parquet import open_parquet, parquet_pairs
from mpc_cc.io.reading.parts import Parts
from mpc_cc.io.reading.spark.scan import Cache, Scan
from mpc_cc.io.reading.spark.stretches import (
    Report,
    can_be_cut,
    reported,
    scan_stretches,
    whole_file,
)
from mpc_cc.io.reading.text.blocks import HEAD_BYTES, line_blocks
from mpc_cc.io.reading.text.reader import Tally, TextFile, read_stretch

SMALLEST_TASK = 1 << 22
LARGEST_TASK = 1 << 27


class _File(NamedTuple):
    name: str
    path: str  # absolute
    size: int
    content: TextFile | Columns  # Columns: of a Parquet file
    units: int  # that it may be cut into: bytes or row groups, or 1


class _Stretch(NamedTuple):
    number: int
    file: _File
    start: int  # in the file's units
    stop: int


def scan_mounted(
    spark: SparkSession, paths: list[str], parts: Parts, cache: Cache, notify: Notify
) -> Scan:
    files = [file for path in paths if (file := _recognise(path, parts))]
    parts.require_content()
    context = spark.sparkContext
    share = math.ceil(sum(file.size for file in files) / context.defaultParallelism)
    task_bytes = min(max(share, SMALLEST_TASK), LARGEST_TASK)

    def read(uncut: set[int]) -> "RDD[Pairs | Report]":
        tasks = _tasks(files, uncut, task_bytes)
        return context.parallelize(tasks, len(tasks)).flatMap(partial(_run, options=parts.options))

    texts = [file.content if isinstance(file.content, TextFile) else None for file in files]
    return scan_stretches(read, texts, cache, notify)


def _recognise(name: str, parts: Parts) -> _File | None:
    if not os.path.isfile(name):
        raise InputError(f"{name}: executors cannot read a pipe. Save it, or use --engine embedded")
    path, size = os.path.abspath(name), os.path.getsize(name)
    with open_file(name) as opened:
        if parts.is_parquet(name, opened):
            table = open_parquet(name, opened)
            columns = parts.table(name, table.schema_arrow.names)
            groups = 1 if opened.compression else max(1, table.num_row_groups)
            return _File(name, path, size, columns, groups)
        text = parts.text(name, opened)[0]
        with open(name, "rb") as raw:
            has_line_feeds = b"\n" in raw.read(HEAD_BYTES)
    if text is None:
        return None
    cut = can_be_cut(text) and has_line_feeds and not opened.compression
    return _File(name, path, size, text, size if cut else 1)


def _tasks(files: list[_File], uncut: set[int], task_bytes: int) -> list[list[_Stretch]]:
    """Large files are cut, and small ones share a task."""
    tasks: list[list[_Stretch]] = []
    room = 0
    for number, file in enumerate(files):
        count = 1 if number in uncut else min(file.units, math.ceil(file.size / task_bytes))
        cuts = [file.units * i // count for i in range(count + 1)]
        for start, stop in pairwise(cuts):
            if 2 * room < file.size // count or not tasks:
                tasks.append([])
                room = task_bytes
            tasks[-1].append(_Stretch(number, file, start, stop))
            room -= file.size // count
    return tasks


def _run(task: list[_Stretch], options: InputOptions) -> Iterator[Pairs | Report]:
    for stretch in task:
        report = Report(stretch.number, stretch.start)
        yield from reported(report, stretch.file.name, _read(stretch, options, report.tally))


def _read(stretch: _Stretch, options: InputOptions, tally: Tally) -> Iterator[Pairs]:
    _, file, start, stop = stretch
    if not os.path.isfile(file.path) or os.path.getsize(file.path) != file.size:
        raise InputError(
            f"{file.name}: an executor does not see the file that the driver sees. It has "
            "changed, or it is not on a file system that they share"
        )
    is_whole = stop - start == file.units
    if isinstance(file.content, Columns):
        with open_file(file.path) as opened:
            groups = None if is_whole else list(range(start, stop))
            table = open_parquet(file.path, opened)
            yield from parquet_pairs(table, file.name, file.content, options, groups)
        return
    with open(file.path, "rb") as raw:
        if is_whole:
            yield from whole_file(raw, file.content, tally)
        else:
            lines = _Range(raw, _line_start(raw, start), _line_start(raw, stop))
            yield from read_stretch(line_blocks(lines, None), file.content, tally, start == 0)


def _line_start(raw: BinaryIO, offset: int) -> int:
    """Where the first line starts that starts at this offset or later."""
    if offset == 0:
        return 0
    raw.seek(offset - 1)
    while (line := raw.readline(HEAD_BYTES)) and not line.endswith(b"\n"):
        pass
    return raw.tell()


class _Range:
    def __init__(self, raw: Any, start: int, stop: int) -> None:
        self._raw, self._stop = raw, stop
        raw.seek(start)

    def read(self, size: int) -> bytes:
        return self._raw.read(min(size, self._stop - self._raw.tell()))
