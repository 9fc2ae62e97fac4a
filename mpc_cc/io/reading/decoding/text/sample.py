"""The first rows of a table, and the delimiter that splits them."""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from mpc_cc.io.reading.columns import Role, named_ids
from mpc_cc.io.reading.columns.cells import HEAD_ROWS, is_number
from mpc_cc.io.reading.decoding.text.layout import SHEET_ERROR, WHITESPACE
from mpc_cc.io.reading.decoding.text.quotes import OpenQuote, standard_quotes
from mpc_cc.io.reading.pairs import BadRow

TITLE_ROWS = 30

_DELIMITERS = ("\t", ";", "|", ",")  # a comma is last, because it is also a decimal mark
_LONGEST_CELL = 1000  # Its start shows whether a cell is a name or a number.
_COMMENT = re.compile(r"\s*[#%]([\s#%]|$)")


class Row(NamedTuple):
    line: int  # counted from 0
    stop: int  # the line after its last
    cells: list[str]  # without empty ones at the end

    @property
    def is_marked(self) -> bool:
        first = self.cells[0]
        return first.startswith(("#", "%")) and not SHEET_ERROR.match(first.encode())


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split_rows(lines: list[str], delimiter: str, limit: int = HEAD_ROWS) -> list[Row]:
    """The first rows that are neither empty nor plainly comments."""
    rows: list[Row] = []
    stop = 0
    while stop < len(lines) and len(rows) < limit:
        start, stop = stop, stop + 1
        if is_comment(lines[start]):
            continue
        record = lines[start]
        if '"' in record:
            record, stop = _quoted_record(lines, start, delimiter)
        if cells := split_cells(record, delimiter):
            rows.append(Row(start, stop, cells))
    return rows


def split_cells(record: str, delimiter: str) -> list[str]:
    """The cells of a record with standard quotes, without empty ones at the end."""
    cells = [
        _shortened(quoted.replace('""', '"') or bare.strip(" \t\N{NO-BREAK SPACE}"))
        for quoted, bare in _cell_pattern(delimiter).findall(record)
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _shortened(cell: str) -> str:
    return cell if cell.startswith(("[", "{")) else cell[:_LONGEST_CELL]


def usual_width(rows: list[Row]) -> int:
    """The most common width; the earliest of equally common ones."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def detect_delimiter(lines: list[str], role: Role, suffix: str) -> str:
    """The one that yields a known header, else the one that splits the most rows alike."""
    samples = {d: split_rows(lines, d, 100) for d in (*_DELIMITERS, WHITESPACE)}
    samples = {d: [row for row in rows if not row.is_marked] or rows for d, rows in samples.items()}
    spaced = samples.pop(WHITESPACE)

    def merit(delimiter: str) -> tuple[bool, int, int]:
        rows = [row for row in samples[delimiter] if len(row.cells) > 1]
        named = any(named_ids(row.cells, role) for row in rows[:TITLE_ROWS])
        width = usual_width(rows) if rows else 0
        alike = sum(len(row.cells) == width for row in rows)
        return named and 2 * len(rows) > len(samples[delimiter]) - TITLE_ROWS, len(rows), alike

    best = max(_DELIMITERS, key=merit)
    named, split, _ = merit(best)
    body = spaced[len(spaced) // 2 :]
    numbers = all(
        len(row.cells) > 1
        and all(map(is_number, row.cells))
        and all(cell.isdecimal() for cell in row.cells[:2])
        for row in body
    )
    if numbers and not named and suffix != "tsv" and not _has_gaps(samples["\t"]):
        return WHITESPACE
    if split and (named or 2 * split >= len(samples[best])):
        return best
    if role == Role.VERTICES and not numbers:
        headed = any(named_ids(row.cells, role) and len(row.cells) > 1 for row in spaced[:1])
        even = len({len(row.cells) for row in spaced}) == 1
        return WHITESPACE if headed and even else "\t"  # one column: ids may hold spaces
    return best if split and suffix == "csv" else WHITESPACE


def _has_gaps(rows: list[Row]) -> bool:
    """Empty cells between tabs, unless tabs merely line the columns up."""
    gaps = {tuple(i for i, cell in enumerate(row.cells) if not cell) for row in rows}
    return len(gaps) > 1 and len({len(row.cells) for row in rows}) == 1


def _quoted_record(lines: list[str], start: int, delimiter: str) -> tuple[str, int]:
    text = ""
    for stop in range(start, len(lines)):
        text += lines[stop] + "\n"
        if '"' not in lines[stop].replace('""', "") and stop > start:  # It cannot close the field.
            continue
        try:
            return standard_quotes(text.encode(), delimiter).decode()[:-1], stop + 1
        except OpenQuote:
            continue
        except BadRow:
            break
    else:  # The field outlasts the head, so no later line is a row.
        return lines[start].replace('"', "'"), len(lines)
    return lines[start].replace('"', "'"), start + 1  # the parser will report it


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    quoted = r'"([^"]*(?:""[^"]*)*)"'
    if delimiter == WHITESPACE:
        return re.compile(rf"{quoted}|([^ \t]+)")
    mark = re.escape(delimiter)
    return re.compile(rf"(?:{quoted}|([^{mark}]*))(?:{mark}|\Z)")
