"""Parse one block of a table whose rows are lines."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from mpc_cc.io.ids import Ids
from mpc_cc.io.reading.decoding.text.blocks import start_of_line
from mpc_cc.io.reading.decoding.text.layout import WHITESPACE, Layout
from mpc_cc.io.reading.decoding.text.records import even_out, line_of_row, tidy
from mpc_cc.io.reading.pairs import BadRow, Pairs, shown
from mpc_cc.io.reading.values import to_pairs


def parse_delimited(data: bytes, layout: Layout) -> tuple[Pairs, int]:
    """The pairs, and the number of comments that looked like rows. A BadRow counts lines."""
    tidied, doubtful = tidy(data, layout)
    try:
        pairs = _parse(tidied, layout)
    except (pa.ArrowInvalid, BadRow):
        pairs = _parse_uneven(tidied, layout)
    if not layout.columns.options.whole_records:
        return pairs, doubtful
    if layout.delimiter != WHITESPACE:
        with suppress(pa.ArrowInvalid, BadRow):  # Records keep the spaces around their text.
            if (padded := _parse(tidy(data, layout, trim=False)[0], layout)).size == pairs.size:
                pairs = pairs._replace(fields=padded.fields)
    if pairs.fields is not None:
        pairs = pairs._replace(fields=pairs.fields.replace_schema_metadata({"untyped": ""}))
    return pairs, doubtful


def _parse_uneven(data: bytes, layout: Layout) -> Pairs:
    try:
        data = even_out(data, layout)
    except BadRow as ragged:
        if ragged.row:  # report the first fault, wherever the blocks were cut
            _parse_uneven(data[: start_of_line(data, ragged.row)], layout)
        raise
    try:
        return _parse(data, layout)
    except BadRow as fault:
        raise BadRow(line_of_row(data, fault.row, layout), fault.cause) from None


def _parse(data: bytes, layout: Layout) -> Pairs:
    # Ids are read as text: Arrow's integers would make 007 and 7 the same.
    used = [str(position) for position in layout.columns.used]
    table = csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(
            column_names=[str(position) for position in range(layout.width)],
            use_threads=False,
            block_size=len(data) + 1,
        ),
        csv.ParseOptions(delimiter=layout.delimiter, quote_char=layout.has_quotes and '"'),
        csv.ConvertOptions(
            include_columns=used,
            column_types=dict.fromkeys(used, pa.large_string()),
            check_utf8=False,
        ),
    )
    return text_pairs({int(position): table[position] for position in used}, layout)


def text_pairs(columns: dict[int, Any], layout: Layout) -> Pairs:
    pairs = to_pairs(columns, layout.columns)._replace(type=None)
    if layout.vertices is None:
        return pairs
    src, dst = (_vertex_numbers(ids, layout.vertices) for ids in (pairs.src, pairs.dst))
    return pairs._replace(src=src, dst=dst)


def _vertex_numbers(ids: Ids, count: int) -> Ids:
    """In a format that declares its vertices, ids are numbers from 1 to that count."""
    numbers = ids.values
    if not isinstance(numbers, np.ndarray):
        written = numbers.to_pylist()
        numbers = np.array([int(t) if t.isdecimal() and len(t) < 19 else 0 for t in written])
    outside = (numbers < 1) | (numbers > count)
    if outside.any():
        row = int(outside.argmax())
        cause = f"is not among the header's vertices, 1 to {count:,}"
        raise BadRow(row, f"{shown(ids.values[row])} {cause}")
    return Ids(numbers)
