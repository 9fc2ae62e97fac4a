"""A person's answers cannot be computed again, so no output may replace them."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.listing import list_files
from mpc_cc.io.reading.decoding.files import Opened, open_file
from mpc_cc.io.reading.decoding.parquet import open_parquet
from mpc_cc.runtime.filesystem import FileSystem
from mpc_cc.spelling import option

_WRITTEN_BY_US = re.compile(r"(src|dst)(_.*)?|about|now|score|pairs_at_stake", re.DOTALL)
_HEAD_BYTES, _TITLE_ROWS = 1 << 16, 10
_FEWEST_COLUMNS = 3  # two ids and an answer


def refuse_answers(system: FileSystem, path: str, name: str, for_questions: bool) -> None:
    """Questions replace no table but an empty form: a user's own labels may have any header."""
    try:
        files = list_files(system, path).files if system.entry(path) else []
    except InputError:  # a folder with no table in it
        return
    for file in files:
        try:
            answered = _holds_answers(system, file.path, for_questions)
        except InputError:  # such as a workbook
            answered = for_questions
        if answered is None:  # A large table's other parts need not be opened.
            return
        if answered:
            raise InputError(
                f"{name} is there already, and holds answers or other work that would be lost. "
                f"Write to a new name. To use its answers, pass {option('labels', name)}"
            )


def _holds_answers(system: FileSystem, path: str, for_questions: bool) -> bool | None:
    """Whether a form has anything in a column that we did not fill. None for another table."""
    with open_file(system, path) as opened:
        rows = _parquet_rows(path, opened) if opened.is_parquet else _text_rows(opened)
        header = next(rows)
        if not _is_form(header):
            return True if for_questions and len(header) >= _FEWEST_COLUMNS else None
        ours = {i for i, title in enumerate(header) if _WRITTEN_BY_US.fullmatch(_plain(title))}
        theirs = (cell for row in rows for i, cell in enumerate(row) if i not in ours)
        try:
            return any(cell not in (None, "") for cell in theirs)
        except csv.Error:  # What cannot be read may be an answer.
            return True


def _parquet_rows(path: str, opened: Opened) -> Iterator[Sequence[Any]]:
    table = open_parquet(path, opened)
    yield table.schema_arrow.names
    for batch in table.iter_batches():
        yield from zip(*(column.to_pylist() for column in batch.columns))


def _text_rows(opened: Opened) -> Iterator[Sequence[Any]]:
    """The header is a form's, if an early row is that. Otherwise it is the widest."""
    head = opened.stream.read(_HEAD_BYTES)
    lines = _decoded(head).splitlines()[:_TITLE_ROWS]
    readings = [(row, mark) for mark in ",;\t|" for line in lines for row in _split(line, mark)]
    header, delimiter = max(
        readings, key=lambda reading: (_is_form(reading[0]), len(reading[0])), default=([], ",")
    )
    yield header
    yield from (
        row for row in _split(_decoded(head + opened.stream.read()), delimiter) if row != header
    )


def _is_form(header: Sequence[str]) -> bool:
    titles = set(map(_plain, header))
    return "pairs_at_stake" in titles or {"src", "dst", "match"} <= titles


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text.replace("\0", ""), newline=""), delimiter=delimiter)


def _decoded(data: bytes) -> str:
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")


def _plain(title: str) -> str:
    return title.strip().casefold()
