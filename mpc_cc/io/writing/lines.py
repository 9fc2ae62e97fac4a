"""Tables as lines of text. Both engines encode here, so their files are the same bytes.

Arrow's own CSV writer quotes every string or none.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import (
    text_array,
    text_buffers,
    text_if_any,
    text_scalar,
    to_arrow,
    to_numpy,
    whole,
)
from mpc_cc.io.ids import is_uuid, uuid_text
from mpc_cc.io.reading.answers import FORMULA

_ROWS_AT_ONCE = 1 << 16
_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


@dataclass(frozen=True)
class Lines:
    """How a table is written as text."""

    format: str  # csv or edits
    separator: str = ","
    for_people: bool = False

    def encode(self, table: pa.Table, first: bool) -> Iterator[bytes]:
        """Runs of whole lines in UTF-8. The first table of a CSV file brings the header."""
        if self.format == "edits" and table.num_columns != 2:
            raise InputError("edits are pairs of plain ids, with no source: write CSV or Parquet")
        if first and self.format == "csv":
            yield self._join([text_array([name]) for name in table.column_names])
        for start in range(0, table.num_rows, _ROWS_AT_ONCE):
            yield self._join([whole(part) for part in table.slice(start, _ROWS_AT_ONCE).columns])

    def _join(self, columns: list[pa.Array]) -> bytes:
        between = text_scalar(" " if self.format == "edits" else self.separator)
        fields = [self._fields(column) for column in columns]
        rows = pc.binary_join_element_wise(*fields, between, null_handling="replace")
        offsets, data = text_buffers(_surround("", rows, "\n"))
        return data[offsets[0] : offsets[-1]].tobytes()

    def _fields(self, column: pa.Array) -> pa.Array:
        text = as_text(column)
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return text
        if self.format == "edits":
            _refuse_whitespace(text)
            return text
        return _quoted(_defused(text) if self.for_people else text, self.separator)


def as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type):
        as_json = partial(json.dumps, ensure_ascii=False, default=str)
        cells = [None if cell is None else as_json(cell) for cell in column.to_pylist()]
        return pa.array(cells, pa.large_string())
    if is_uuid(column.type):
        known = to_numpy(column.is_valid(), bool)
        rows = pc.if_else(
            to_arrow(known), to_arrow(np.cumsum(known) - 1), pa.nulls(len(known), "int64")
        )
        return uuid_text(column.drop_null()).take(rows)
    if (text := text_if_any(column)) is None:
        raise InputError(f"values of type {column.type} are not text: write Parquet")
    return text


def _refuse_whitespace(text: pa.Array) -> None:
    unfit = text.filter(pc.match_substring_regex(text, r"^$|[\s\v\pZ\x{1C}-\x{1F}\x{85}]"))
    if len(unfit):
        raise InputError(
            f"the id {unfit[0].as_py()[:80]!r} cannot stand in an edits file, where whitespace "
            "separates ids: write CSV or Parquet"
        )


def _defused(text: pa.Array) -> pa.Array:
    """Put an apostrophe before whatever a spreadsheet would run."""
    formula = pc.and_not(
        pc.match_substring_regex(text, f"^{FORMULA}"), pc.match_substring_regex(text, _NUMBER)
    )
    return pc.if_else(formula, _surround("'", text, ""), text)


def _quoted(text: pa.Array, separator: str) -> pa.Array:
    """Quote only what a reader might split, trim, or take for a comment or a null."""
    edges = r"^[#%\s\pZ\x{FEFF}]|[\s\pZ\x{1A}]$|^$"
    needed = pc.match_substring_regex(text, rf'["\r\n{separator}]|{edges}')
    if not needed.true_count:
        return text
    return pc.if_else(needed, _surround('"', pc.replace_substring(text, '"', '""'), '"'), text)


def _surround(before: str, text: pa.Array, after: str) -> pa.Array:
    parts = text_scalar(before), text, text_scalar(after)
    return pc.binary_join_element_wise(*parts, text_scalar(""))
