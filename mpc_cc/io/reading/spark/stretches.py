"""Tasks read stretches of files. The driver joins their tallies, and judges each file whole."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyspark import RDD

from mpc_cc.errors import InputError
from mpc_cc.io.reading.census import Census
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.files import reading, unpack
from mpc_cc.io.reading.pairs import Pairs
from mpc_cc.io.reading.spark.scan import Cache, Scan, counted_batches
from mpc_cc.io.reading.text.blocks import line_blocks, needs_transcoding
from mpc_cc.io.reading.text.reader import Tally, TextFile, judge, read_stretch


@dataclass
class Report:
    file: int
    start: int
    census: Census = field(default_factory=Census)
    tally: Tally = field(default_factory=Tally)
    error: str | None = None  # a whole message


def can_be_cut(file: TextFile) -> bool:
    """In METIS a line's number is its vertex, and in UTF-16 a byte 10 need not end a line."""
    return file.layout.format != "metis" and not needs_transcoding(file.encoding)


def reported(report: Report, name: str, pairs: Iterable[Pairs]) -> Iterator[Pairs | Report]:
    """A fault is reported, not raised: Spark would retry the task, and log a traceback."""
    try:
        with reading(name):
            yield from counted_batches(pairs, report.census)
    except InputError as error:
        report.error = str(error)
    yield report


def whole_file(raw: Any, file: TextFile, tally: Tally) -> Iterator[Pairs]:
    blocks = line_blocks(unpack(raw, file.name).stream, file.encoding)
    yield from read_stretch(blocks, file, tally, at_start=True)


def scan_stretches(
    read: Callable[[set[int]], "RDD[Pairs | Report]"],
    files: Sequence[TextFile | None],
    cache: Cache,
    notify: Notify,
) -> Scan:
    """`read(uncut)` reads every file, and those named in one stretch each. None is Parquet."""
    uncut: set[int] = set()
    while True:
        pairs, reports = cache.run(read(uncut))
        by_file: dict[int, list[Report]] = defaultdict(list)
        for report in sorted(reports, key=lambda report: (report.file, report.start)):
            by_file[report.file].append(report)
        badly_cut = {i for i, found in by_file.items() if files[i] and _is_badly_cut(found)}
        if not badly_cut:
            break
        uncut |= badly_cut

    census = Census()
    for number, file in enumerate(files):
        tally = Tally()
        for report in by_file[number]:
            if report.error and not tally.fault:
                raise InputError(report.error)
            tally.extend(report.tally)
            census.add(report.census)
        if file:
            judge(file, tally, notify)
    return Scan([pairs], census)


def _is_badly_cut(reports: list[Report]) -> bool:
    """Whether a cut fell inside a quoted field that spans lines, or before the first row."""
    for report in reports[:-1]:
        if report.tally.fault or report.error:
            return report.tally.ends_in_quote
    return len(reports) > 1 and reports[0].tally.rows == 0
