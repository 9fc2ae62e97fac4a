"""The first rows of a table, as Python values, and what kind of thing their cells hold."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

Head = dict[int, list[Any]]  # the first cells of some columns, by position

HEAD_ROWS = 1000
HEAD_COLUMNS = 200
NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
SEQUENCES = (tuple, list, np.ndarray, set, frozenset)
NULL_WORDS = frozenset(["NA", "N/A", "#N/A", "n/a", "<NA>", "NaN", "nan", "null", "NULL", "None"])
NULL_WORDS |= {"none", "\\N", "-", "*", ".", "?"}
PADDING_IDS = frozenset(map(str, [-1, 2**31 - 1, 2**32 - 1, 2**63 - 1, 2**64 - 1]))
# What may stand where a record has no partner.
MARKERS = NULL_WORDS | PADDING_IDS | {"No match", "No Match", "no match", "no_match", "NO_MATCH"}
SHORT_MARKERS = frozenset(each for each in MARKERS if len(each) <= 4)  # quick to look for
TOTALS = frozenset(["Total", "TOTAL", "Totals", "Grand Total", "Sum"])

_NUMBER = re.compile(rf"(?i){NUMBER}|[+-]?(nan|inf)")
_INTEGER = re.compile(r"[+-]?\d+([.,]0+)?")
_LIST = re.compile(r"(?s)\[(.*)\]|\{(.*)\}|(?:c|set|list)?\((.*)\)|(?:integer|character)\(0()\)")
_ITEM = re.compile(
    r"""\s*(?:("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|([\[({][^\])}]*[\])}])|([^,]+))\s*,?"""
)
_NUMPY_REPR = re.compile(r"np\.\w+\(([^()]*)\)")


def first_cells(column: Any, count: int = HEAD_ROWS) -> list[Any]:
    """Of any column. Times are not looked at, since they would import pandas."""
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        return list(islice(column, count))
    with suppress(ValueError, OverflowError):
        if not re.search("timestamp|duration", str(column.type)):
            return column[:count].to_pylist()
    return [None] * min(count, len(column))


def head_of(columns: list[Any]) -> Head:
    return dict(enumerate(map(first_cells, columns[:HEAD_COLUMNS])))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")))


def as_number(cell: str) -> float:
    """NaN if it is none."""
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def as_text(cell: Any) -> str:
    """As a CSV file would hold it, so that every format is judged alike."""
    if type(cell) is str:
        return cell
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    return "" if cell is None or type(cell).__name__ in ("NAType", "NaTType") else str(cell)


def kind_of(cells: Iterable[str]) -> str:
    values = set(cells) - NULL_WORDS - {""}
    if all(map(_INTEGER.fullmatch, values)):
        return "integers"
    if len(set(map(len, values))) == 1 and all(map(re.compile("[0-9a-f]{4,}").fullmatch, values)):
        return "hashes"
    if all(map(is_number, values)):
        return "fractions"
    return "truths" if {value.lower() for value in values} <= {"true", "false"} else "text"


def items_of(cell: Any, separator: str = "") -> list[Any] | None:
    """What a cell lists, as Python, JSON, numpy, R or SQL write it. None if it is no list."""
    if isinstance(cell, dict):  # from a record to its score
        return list(cell.items())
    if isinstance(cell, SEQUENCES):
        return list(cell)
    if not (text := as_text(cell).strip()) or text in NULL_WORDS:
        return []
    if separator:
        return [piece.strip() for piece in text.split(separator) if piece.strip()]
    if not (found := _LIST.fullmatch(_NUMPY_REPR.sub(r"\1", text))):
        return None
    for spelling in (found[0], found[0].replace("'", '"')):
        with suppress(ValueError, RecursionError):
            return items_of(json.loads(spelling, parse_int=str, parse_float=str))
    inner = found[found.lastindex or 0]
    if re.fullmatch(r"[-+\d.eE\s]*", inner):
        return list(inner.split())
    return [
        _unquoted(quoted) if quoted else items_of(nested) if nested else bare.strip()
        for quoted, nested, bare in _ITEM.findall(inner)
    ]


def _unquoted(text: str) -> str:
    return text[1:-1].encode("latin-1", "backslashreplace").decode("unicode_escape", "replace")
