"""Tasks read files, or stretches of them, and report. The driver checks each file whole."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.io.listing import File
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.decoding.files import reading, unpack
from mpc_cc.io.reading.decoding.parquet import ParquetLayout, open_parquet, parquet_pairs
from mpc_cc.io.reading.decoding.parts import Content, Parts
from mpc_cc.io.reading.decoding.text.blocks import chunks_of, line_blocks
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.decoding.text.quotes import OpenQuote
from mpc_cc.io.reading.decoding.text.reader import Stretch, check_file, read_blocks
from mpc_cc.io.reading.pairs import BATCH_ROWS, Pairs, join_pairs
from mpc_cc.io.reading.profile import Profile
from mpc_cc.mpc.collection import Collection, T

_BATCH_BYTES = 1 << 24

Scanned = tuple[Collection[Pairs], list["Report"]]


class Part(NamedTuple):
    number: int  # in the order of the input
    file: File
    content: Content | None  # None until a task has seen it


@dataclass
class Report:
    part: int
    start: int
    profile: Profile = field(default_factory=Profile)
    text: Layout | None = None
    read: Stretch = field(default_factory=Stretch)
    error: str | None = None  # a whole message


def counted_batches(parts: Iterable[Pairs], profile: Profile) -> Iterator[Pairs]:
    """Count these pairs, and join them into few batches: Spark's cost is per item."""
    waiting: list[Pairs] = []
    rows = size = 0
    for part in parts:
        profile.count(part)
        profile.measure(part)
        for pairs in part.batches() if part.size else ():
            is_full = rows + pairs.size > BATCH_ROWS or size > _BATCH_BYTES
            if waiting and (is_full or _field_types(pairs) != _field_types(waiting[0])):
                yield join_pairs(waiting)
                waiting, rows, size = [], 0, 0
            waiting.append(pairs)
            rows += pairs.size
            size += pairs.src.values.nbytes + pairs.dst.values.nbytes
            size += pairs.fields.nbytes if pairs.fields else 0
    if waiting:
        yield join_pairs(waiting)


def in_runs(items: Iterable[T], size: Callable[[T], float], least: float) -> Iterator[list[T]]:
    """Spark's small items in runs of at least this size, but for the last."""
    run, total = list[T](), 0.0
    for item in items:
        run.append(item)
        total += size(item)
        if total >= least:
            yield run
            run, total = [], 0
    if run:
        yield run


def _field_types(pairs: Pairs) -> object:
    return None if pairs.fields is None else pairs.fields.schema


def reported(report: Report, name: str, pairs: Iterable[Pairs]) -> Iterator[Pairs | Report]:
    """A fault is reported, not raised: Spark would retry the task, and log a traceback."""
    try:
        with reading(name):
            yield from counted_batches(pairs, report.profile)
    except InputError as error:
        report.error = error.args[0]
    yield report


def stored_pairs(
    raw: Any, part: Part, parts: Parts, report: Report, groups: range | None = None
) -> Iterator[Pairs]:
    """The pairs in a file's stored bytes, or in some of its row groups."""
    opened, content = unpack(raw, part.file.path), part.content
    if content is None:
        content, body = copy.copy(parts).open(part.file, opened)
    elif isinstance(content, ParquetLayout):
        body = open_parquet(content.name, opened)
    else:
        body = line_blocks(chunks_of(opened.stream), content.encoding)
    if isinstance(content, ParquetLayout):
        yield from parquet_pairs(body, content, groups)
    elif content:
        report.text = content
        yield from read_blocks(body, content, report.read)


def is_badly_cut(reports: list[Report]) -> bool:
    """Whether a cut fell inside a quoted field that spans lines, or before the first row."""
    if len(reports) < 2 or reports[0].text is None:
        return False
    for report in reports[:-1]:
        if report.read.fault or report.error:
            return isinstance(report.read.fault, OpenQuote)
    return reports[0].read.rows == 0


def check_reports(reports: list[Report], notify: Notify) -> None:
    """Raise the first fault of one file, from the reports on its stretches in order."""
    read = Stretch()
    for report in reports:
        if report.error and not read.fault:
            raise InputError(report.error)
        read.extend(report.read)
    if reports[0].text:
        check_file(reports[0].text, read, notify)
