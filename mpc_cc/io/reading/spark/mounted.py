"""Local files, which every executor has mounted. Python opens them, with no JVM between."""

import math
import os
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.io.reading.decoding.parquet import ParquetLayout
from mpc_cc.io.reading.decoding.parts import Parts
from mpc_cc.io.reading.pairs import Pairs
from mpc_cc.io.reading.spark.reports import Part, Report, Scanned, reported, stored_pairs
from mpc_cc.mpc.collection import Backend


class _Stretch(NamedTuple):
    part: Part
    path: str  # absolute
    groups: range | None  # of a Parquet file; None is all of any file


def read_mounted(backend: Backend, files: list[Part], parts: Parts, task_bytes: int) -> Scanned:
    """Large Parquet files are cut between row groups, and small files share a task."""
    tasks: list[list[_Stretch]] = []
    room = 0
    for part in files:
        stretches = _stretches(part, task_bytes)
        size = part.file.size // len(stretches)
        for stretch in stretches:
            if 2 * room < size or not tasks:
                tasks.append([])
                room = task_bytes
            tasks[-1].append(stretch)
            room -= size
    return backend.spread(tasks, len(tasks)).flat_map(partial(_run, parts=parts)).sift(Pairs)


def _stretches(part: Part, task_bytes: int) -> list[_Stretch]:
    path = os.path.abspath(part.file.path)
    groups = part.content.row_groups if isinstance(part.content, ParquetLayout) else 1
    count = min(groups, math.ceil(part.file.size / task_bytes))
    if count < 2:
        return [_Stretch(part, path, None)]
    cuts = [groups * i // count for i in range(count + 1)]
    return [_Stretch(part, path, range(start, stop)) for start, stop in pairwise(cuts)]


def _run(task: list[_Stretch], parts: Parts) -> Iterator[Pairs | Report]:
    for stretch in task:
        report = Report(stretch.part.number, stretch.groups[0] if stretch.groups else 0)
        yield from reported(report, stretch.part.file.path, _read(stretch, parts, report))


def _read(stretch: _Stretch, parts: Parts, report: Report) -> Iterator[Pairs]:
    file = stretch.part.file
    if not os.path.isfile(stretch.path) or os.path.getsize(stretch.path) != file.size:
        raise InputError(
            f"{file.path}: an executor does not see the file that the driver sees. It has "
            "changed, or it is not on a file system that they share"
        )
    with open(stretch.path, "rb") as raw:
        yield from stored_pairs(raw, stretch.part, parts, report, stretch.groups)
