"""Files that are read whole, and then as objects in memory are: JSON, a matrix, or groups."""

import json
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.memory import memory_pairs
from mpc_cc.io.reading.adapters.squares import square_of
from mpc_cc.io.reading.columns import Columns, Context, Notify, Role, named_ids
from mpc_cc.io.reading.columns.cells import items_of
from mpc_cc.io.reading.columns.id_columns import IdColumns
from mpc_cc.io.reading.columns.names import Heading
from mpc_cc.io.reading.decoding.text.layout import WHITESPACE, Layout
from mpc_cc.io.reading.decoding.text.sample import is_comment, split_cells
from mpc_cc.io.reading.pairs import Pairs, shown


def document_layout(kind: str, context: Context, delimiter: str = WHITESPACE) -> Layout:
    """Its columns only stand in, since the head does not show them."""
    columns = Columns(Heading(["", ""], context.name), IdColumns(0, 1), options=context.options)
    return Layout(kind, columns, delimiter=delimiter, document_of=context.role)


def document_pairs(text: str, layout: Layout, notify: Notify) -> list[Pairs]:
    context = Context(layout.name, layout.document_of or Role.EDGES, layout.columns.options, notify)
    lines = (line for line in text.split("\n") if line.strip() and not is_comment(line))
    rows = filter(None, (split_cells(line, layout.delimiter) for line in lines))
    if layout.format == "json":
        source = _table_in(_parsed(text, context), context)
    elif layout.format == "groups":
        groups = [items_of(line) or split_cells(line, layout.delimiter) for line in lines]
        source, context = dict(enumerate(groups)), context.with_options(bucket="key", src="values")
    elif (source := square_of(rows, is_cut=False, is_stated=True)) is None:
        raise context.fault("expected a square matrix of numbers, with a row for each column")
    try:
        batches = memory_pairs(source, context).batches
    except InputError as error:  # A refusal of an object's shape knows of no file.
        if error.args[0].startswith(layout.name):
            raise
        raise context.fault(error.args[0]) from None
    return [pairs._replace(type=None) for pairs in batches]


def _parsed(text: str, context: Context) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        line, cause = getattr(error, "lineno", 1), getattr(error, "msg", error)
        raise context.fault(f"expected one whole JSON document ({cause})", line - 1) from None


def _table_in(value: Any, context: Context) -> Any:
    """The table may lie within an object that also holds settings or counts."""
    if not isinstance(value, dict) or not value:
        return value
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _named_rows(list(map(str, value["columns"])), value["data"], context)
    held = {key: each for key, each in value.items() if isinstance(each, list | dict) and each}
    firsts = {key: _first_item(each) for key, each in held.items()}
    lists = [key for key in held if isinstance(held[key], list) and isinstance(firsts[key], dict)]
    tables = [key for key in lists if named_ids(list(firsts[key]), context.role)]
    if len(tables) != 1 and (len(value) == 1 or len(set(map(type, value.values()))) > 1):
        tables = [key for key, row in firsts.items() if isinstance(row, list | dict)]
    if len(tables) != 1:
        return value
    if others := sorted(held.keys() - set(tables)):
        context.tell(f"reading {tables[0]}, and ignoring {', '.join(others[:8])}")
    return _table_in(held[tables[0]], context)


def _named_rows(titles: list[str], rows: list[Any], context: Context) -> list[Any]:
    for number, row in enumerate(rows):
        if not (isinstance(row, dict) or (isinstance(row, list) and len(row) == len(titles))):
            cause = f"expected {len(titles)} values, one for each column, and found {shown(row)}"
            raise InputError(f"{context.name}, row {number} (from 0): {cause}")
    return [row if isinstance(row, dict) else dict(zip(titles, row)) for row in rows]


def _first_item(items: list[Any] | dict[str, Any]) -> Any:
    return next(iter(items.values() if isinstance(items, dict) else items))
