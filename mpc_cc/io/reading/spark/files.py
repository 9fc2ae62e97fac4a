"""The files of one input, read in one job.

Tasks read small files whole, and recognise them as the embedded engine does. The driver opens
only the first file, which the others must agree with, and those that are large enough to cut.
"""

import copy
import io
import math
import os
import re
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import LocalFiles, is_hidden, locate
from mpc_cc.io.listing import File, list_files
from mpc_cc.io.reading.columns import Context
from mpc_cc.io.reading.decoding.files import STDIN, Opened, open_file, reading, unpack
from mpc_cc.io.reading.decoding.parquet import ParquetLayout
from mpc_cc.io.reading.decoding.parts import Content, Parts, declared_vertices
from mpc_cc.io.reading.decoding.text.blocks import HEAD_BYTES, needs_transcoding
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.pairs import BATCH_ROWS, Pairs, numbered_loops
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.sources import Scan
from mpc_cc.io.reading.spark import fetching
from mpc_cc.io.reading.spark.mounted import read_mounted
from mpc_cc.io.reading.spark.reports import Part, Report, Scanned, check_reports, is_badly_cut
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.spark.backend import SparkBackend
from mpc_cc.mpc.spark.catalog import PARQUET_FAULT
from mpc_cc.mpc.spark.hadoop import os_errors
from mpc_cc.spelling import option

SMALLEST_TASK = 1 << 22  # Less is parsed sooner than another task starts.
LARGEST_TASK = 1 << 27  # Spark's own default
LARGEST_MOUNTED = 4 * LARGEST_TASK  # Python alone reads text four times as fast as through Spark.
LARGEST_FETCH = 1 << 25  # The JVM holds a few copies of a file that it fetches whole.

_HEAD_BLOCK = 1 << 16  # so that little is fetched beyond the head
_REQUESTS_AT_ONCE = 16
_UNPACKED_BY_HADOOP = {"gzip": ".gz", "bzip2": ".bz2"}  # wherever it runs
_CODEC_SUFFIX = re.compile(r"\.(gz|gzip|bz2|deflate|lz4|snappy|zst|zstd|lzo)$")


def scan_files(backend: SparkBackend, source: Any, context: Context) -> Scan:
    if (path := os.fsdecode(source)) == STDIN:
        way = f"Save it, or use {option('engine', 'embedded')}"
        raise InputError(f"executors cannot read stdin. {way}")
    files = _Files(backend, path, Parts(context))
    while True:
        pairs, by_part = files.read()
        badly_cut = {number for number, reports in by_part.items() if is_badly_cut(reports)}
        if not badly_cut:
            break
        files.in_pieces -= badly_cut

    found, counts = Scan(pairs), []
    for part in files.found:
        if not (reports := by_part[part.number]):
            raise InputError(
                f"{part.file.path}: Spark did not read this file. It has changed, or its name "
                "starts with _ or . and must be changed"
            )
        check_reports(reports, context.notify)
        for report in reports:
            found.profile.add(report.profile)
        if reports[0].text:
            counts.append(reports[0].text.vertices)
    if runs := declared_vertices(counts, BATCH_ROWS):
        loops = backend.spread(runs, min(len(runs), backend.parallelism)).map(numbered_loops)
        profile = Profile(rows=sum(map(len, runs)))
        profile.count(numbered_loops(range(0)))
        found += Scan(loops, profile)
    return found


class _Files:
    """An input's files, and how each is to be read."""

    def __init__(self, backend: SparkBackend, name: str, parts: Parts) -> None:
        self._backend, self._name, self._parts = backend, name, parts
        self._system, path = locate(name, backend.spark)
        self._is_mounted = isinstance(self._system, LocalFiles)
        files, self._roots = list_files(self._system, path)
        for file in files if self._is_mounted else ():
            if not os.path.isfile(file.path):
                way = f"Save it, or use {option('engine', 'embedded')}"
                raise InputError(f"{file.path}: executors cannot read a pipe. {way}")
        share = math.ceil(sum(file.size for file in files) / backend.parallelism)
        self._task_bytes = min(max(share, SMALLEST_TASK), LARGEST_TASK)
        self.in_pieces: set[int] = set()  # the parts that Spark's own readers cut
        self.found = self._recognise_all(files)

    def read(self) -> tuple[Collection[Pairs], dict[int, list[Report]]]:
        try:
            with reading(self._name), os_errors():
                pairs, reports = zip(*self._scans())
        except Exception as error:
            if isinstance(error, InputError) or not (fault := PARQUET_FAULT.search(str(error))):
                raise
            raise InputError(f"{self._name}: it is damaged or truncated ({fault[0]})") from None
        by_part = defaultdict(list)
        for report in sorted(chain(*reports), key=lambda report: report.start):
            by_part[report.part].append(report)
        return self._backend.union(pairs), by_part

    def _scans(self) -> list[Scanned]:
        backend, parts = self._backend, self._parts
        whole = [part for part in self.found if part.number not in self.in_pieces]
        cut = [part for part in self.found if part.number in self.in_pieces]
        tables = [part for part in cut if isinstance(part.content, ParquetLayout)]
        scans = fetching.fetch_columns(backend, tables)
        if texts := [part for part in cut if isinstance(part.content, Layout)]:
            scans.append(fetching.fetch_lines(backend, texts))
        if whole and self._is_mounted:
            scans.append(read_mounted(backend, whole, parts, self._task_bytes))
        elif whole:
            scans.append(fetching.fetch_whole(backend, self._roots, whole, parts))
        return scans

    def _recognise_all(self, files: list[File]) -> list[Part]:
        """Every part that may hold rows."""
        remaining = (Part(number, file, None) for number, file in enumerate(files))
        first = next(filter(None, (self._recognise(part, self._parts) for part in remaining)), None)
        self._parts.require_content()
        largest = min(self._task_bytes, LARGEST_MOUNTED) if self._is_mounted else LARGEST_FETCH

        def later(part: Part) -> Part | None:
            is_small = 0 < part.file.size <= largest
            return part if is_small else self._recognise(part, copy.copy(self._parts))

        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
            return list(filter(None, [first, *threads.map(later, remaining)]))

    def _recognise(self, part: Part, parts: Parts) -> Part | None:
        file = part.file
        if file.size == 0:  # It needs no request, and is refused if it should be Parquet.
            parts.open(file, unpack(io.BytesIO(), file.path))
            return None
        with open_file(self._system, file.path) as opened:
            content = parts.open(file, opened, _HEAD_BLOCK)[0]
            if content and self._is_for_spark_to_cut(file, content, opened):
                self.in_pieces.add(part.number)
        return part._replace(content=content) if content else None

    def _is_for_spark_to_cut(self, file: File, content: Content, opened: Opened) -> bool:
        if file.size <= (LARGEST_MOUNTED if self._is_mounted else LARGEST_FETCH):
            return False
        if isinstance(content, ParquetLayout):
            is_plain = content.rows > 0 and fetching.has_plain_columns(content)
            return is_plain and not (self._is_mounted or opened.compression)
        name = os.path.basename(file.path)
        if self._is_mounted and (opened.compression or is_hidden(name) or ":" in name):
            return False  # Python unpacks sooner than Hadoop, and opens any name.
        # Hadoop goes by a file's name, and we go by its content.
        suffix = match[0] if (match := _CODEC_SUFFIX.search(name)) else None
        if suffix != _UNPACKED_BY_HADOOP.get(opened.compression or "", opened.compression):
            return False
        # In METIS a line's number is its vertex, and in UTF-16 a byte 10 need not end a line.
        is_whole = content.format == "metis" or content.document_of
        if is_whole or needs_transcoding(content.encoding):
            return False
        opened.stored.seek(0)
        return b"\n" in unpack(opened.stored, file.path).stream.read(HEAD_BYTES)
