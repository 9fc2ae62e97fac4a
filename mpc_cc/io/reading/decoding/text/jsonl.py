"""JSON Lines: one object, or one array, a line."""

import json
import re
from contextlib import suppress
from itertools import islice
from typing import Any

import pyarrow as pa

from mpc_cc.graph.buffers import text_array
from mpc_cc.io.reading.adapters.spreading import field_of
from mpc_cc.io.reading.columns import Columns, Context
from mpc_cc.io.reading.columns.cells import HEAD_COLUMNS, Head
from mpc_cc.io.reading.decoding.text.blocks import count_lines
from mpc_cc.io.reading.decoding.text.delimited import text_pairs
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.interpret import interpret
from mpc_cc.io.reading.pairs import BadRow, Pairs, shown, taken_from
from mpc_cc.spelling import option


class _Number(str):
    """A number as it is written, so that a long one stays exact."""


_DECODER = json.JSONDecoder(parse_int=_Number, parse_float=_Number, parse_constant=_Number)


def looks_like_json(lines: list[str]) -> bool:
    line = next(filter(_holds_record, lines), "")
    try:
        return isinstance(_record(line, 0), dict | list)
    except BadRow:
        return bool(re.match(r"""\s*(\[\s*([\[{]|$)|\{\s*("|$))""", line))


def is_one_document(lines: list[str]) -> bool:
    """It spans lines, or its only line holds a table and is no row of one."""
    first, *others = islice(filter(_holds_record, lines), 2)
    try:
        record = _record(first, 0)
    except BadRow:
        return True
    values = list(record.values()) if isinstance(record, dict) else record
    held = [value for value in values if isinstance(value, dict | list)]
    lists = [value for value in held if isinstance(value, list)]
    holds_rows = any(isinstance(item, dict | list) for value in lists for item in value[:1])
    is_row = len(held) < len(values) and not (holds_rows and "id" not in record)
    return bool(held) and not (others or is_row)


def jsonl_layout(lines: list[str], context: Context, first: Columns | None) -> Layout:
    try:
        records = [_record(line, i) for i, line in enumerate(lines[:1000]) if _holds_record(line)]
    except BadRow as fault:
        way = f". If the file is one document, pass {option('format', 'json')}"
        raise context.fault(fault.cause + way * (fault.row == 0), fault.row) from None
    objects = [record for record in records if isinstance(record, dict)]
    if records and isinstance(records[0], list):
        names, objects = [""] * len(records[0]), []
    else:
        names = list(dict.fromkeys(key for record in objects for key in record))

    def read_head() -> Head:
        keys = enumerate(names[:HEAD_COLUMNS])
        return {i: [field_of(row, key if objects else i) for row in records] for i, key in keys}

    columns = interpret(names, read_head, context, first)
    types = []
    for position, key in enumerate(names if objects else []):
        numeric = any(isinstance(record.get(key), _Number) for record in objects)
        number = "float64" if position in (columns.score, *columns.checked) else "int64"
        types.append(number if numeric else "string")
    return Layout("jsonl", columns, names=tuple(names), json_types=tuple(types))


def parse_jsonl(data: bytes, layout: Layout) -> Pairs:
    """A BadRow counts lines."""
    pairs = _parse(data, layout)
    if not (layout.columns.options.whole_records and layout.json_types):
        return pairs
    records = [json.loads(line) for line in data.decode().split("\n") if _holds_record(line)]
    keys = dict.fromkeys([*layout.names, *(key for record in records for key in record)])
    typed = {key: _typed([record.get(key) for record in records]) for key in keys}
    assert pairs.fields is not None  # as text, and with the columns that folders stand for
    texts = dict(zip(pairs.fields.column_names, pairs.fields.columns))
    return pairs._replace(fields=pa.table(texts | typed))


def _typed(values: list[Any]) -> pa.Array:
    """As text, where no one type that Parquet can store holds them all."""
    with suppress(pa.ArrowException, OverflowError, UnicodeError):
        if "struct<>" not in str((array := pa.array(values)).type):
            return array
    return pa.array([v if v is None or isinstance(v, str) else json.dumps(v) for v in values])


def _parse(data: bytes, layout: Layout) -> Pairs:
    needed = _in_the_file(layout)
    if layout.json_types and layout.columns.used == needed and not layout.columns.spread:
        with suppress(pa.ArrowInvalid, BadRow):
            return _parse_uniform(data, layout)
    lines = data.decode().split("\n")
    numbers = [number for number, line in enumerate(lines) if _holds_record(line)]
    table: dict[int, Any]
    if layout.columns.spread:
        records = [_record(lines[number], number) for number in numbers]
        keys = {at: layout.names[at] or at for at in layout.columns.used}
        table = {at: [field_of(record, key) for record in records] for at, key in keys.items()}
    else:
        rows = [_cells(lines[number], number, layout) for number in numbers]
        table = {at: text_array([row[i] for row in rows]) for i, at in enumerate(needed)}
    with taken_from(numbers):
        return text_pairs(table, layout)


def _in_the_file(layout: Layout) -> list[int]:
    return [i for i in layout.columns.needed if i not in layout.columns.heading.folders]


def _parse_uniform(data: bytes, layout: Layout) -> Pairs:
    """Arrow's parser, for blocks whose values have the types that the head showed."""
    from pyarrow import json as arrow_json

    used = layout.columns.used
    schema = pa.schema({layout.names[i]: pa.type_for_alias(layout.json_types[i]) for i in used})
    if not data.startswith(b"{") or data.count(b"\n{") != count_lines(data) - 1:
        raise BadRow(0, "not one object a line")
    table = arrow_json.read_json(
        pa.BufferReader(data),
        arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1),
        arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
    )
    if len(table) != count_lines(data):
        raise BadRow(0, "not one object a line")
    return text_pairs({i: table[layout.names[i]] for i in used}, layout)


def _holds_record(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(("#", "//"))


def _record(line: str, number: int) -> Any:
    try:
        record = _DECODER.decode(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict | list):
        raise BadRow(number, f"expected one whole JSON record a line, and found {shown(line)}")
    return record


def _cells(line: str, number: int, layout: Layout) -> list[str]:
    record = _record(line, number)
    if isinstance(record, list) and (any(layout.names) or len(record) != layout.width):
        cause = f"the record is not shaped like the first: {shown(line)}"
        raise BadRow(number, cause + layout.way_to_groups)
    columns, cells = layout.columns, []
    vital = {*columns.id_columns.pair, None if columns.options.is_labels else columns.score}
    for i in _in_the_file(layout):
        parent, fields = columns.heading.path(i)
        value = record[parent] if isinstance(record, list) else record.get(layout.names[parent])
        for field in fields:
            value = value.get(field) if isinstance(value, dict) else None
        label = columns.heading.label(i)
        if isinstance(value, bool) and i == columns.score:
            value = str(int(value))
        if not isinstance(value, str):
            if i in vital and (value is not None or columns.no_partner is None):
                if isinstance(value, dict | list):
                    kind = "struct" if isinstance(value, dict) else "list"
                    raise BadRow(number, columns.nested_cause(i, kind))
                cause = "is null or absent" if value is None else "is neither a number nor a string"
                raise BadRow(number, f"the value of {label} {cause}")
            value = "" if value is None else json.dumps(value)
        if not value.isascii() and any("\ud800" <= char <= "\udfff" for char in value):
            raise BadRow(number, f"the value of {label} is not valid Unicode")
        cells.append(value)
    return cells
