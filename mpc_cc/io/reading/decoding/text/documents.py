"""Files that are read whole, and then as objects in memory are: JSON, a matrix, or groups."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.memory import memory_pairs
from mpc_cc.io.reading.adapters.squares import square_of
from mpc_cc.io.reading.columns import Notify, Role, choose_columns, named_ids, say_nothing
from mpc_cc.io.reading.columns.cells import items_of
from mpc_cc.io.reading.decoding.text.layout import WHITESPACE, Layout
from mpc_cc.io.reading.decoding.text.sample import is_comment, split_cells
from mpc_cc.io.reading.pairs import Pairs
from mpc_cc.options.reading import InputOptions


def document_layout(
    kind: str, name: str, role: Role, options: InputOptions, delimiter: str = WHITESPACE
) -> Layout:
    """Its columns only stand in, since the head does not show them."""
    columns = choose_columns(["", ""], Role.EDGES, InputOptions(), name, say_nothing)
    return Layout(kind, columns, options, delimiter=delimiter, document_of=role)


def document_pairs(text: str, name: str, layout: Layout, notify: Notify) -> Iterator[Pairs]:
    role, options, source = layout.document_of or Role.EDGES, layout.options, None
    lines = (line for line in text.split("\n") if line.strip() and not is_comment(line))
    rows = filter(None, (split_cells(line, layout.delimiter) for line in lines))
    if layout.format == "json":
        source = _table_in(_parsed(text, name), role, name, notify)
    elif layout.format == "groups":
        groups = [items_of(line) or split_cells(line, layout.delimiter) for line in lines]
        source, options = dict(enumerate(groups)), replace(options, bucket="key", src="values")
    elif (source := square_of(rows, is_cut=False, is_stated=True)) is None:
        raise InputError(f"{name}: expected a square matrix of numbers, with a row for each column")
    for pairs in memory_pairs(source, role, options, notify, name).batches:
        yield pairs._replace(type=None)


def _parsed(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        line, cause = getattr(error, "lineno", 1), getattr(error, "msg", error)
        raise InputError(
            f"{name}, line {line}: expected one whole JSON document ({cause})"
        ) from None


def _table_in(value: Any, role: Role, name: str, notify: Notify) -> Any:
    """The table may lie within an object that also holds settings or counts."""
    if not isinstance(value, dict) or not value:
        return value
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return [dict(zip(map(str, value["columns"]), row)) for row in value["data"]]
    held = {key: each for key, each in value.items() if isinstance(each, list | dict) and each}
    firsts = {
        key: next(iter(each.values() if isinstance(each, dict) else each))
        for key, each in held.items()
    }
    tables = [
        key
        for key, row in firsts.items()
        if isinstance(row, dict) and named_ids(list(row), role) and isinstance(held[key], list)
    ]
    if len(tables) != 1 and (len(value) == 1 or len(set(map(type, value.values()))) > 1):
        tables = [key for key, row in firsts.items() if isinstance(row, list | dict)]
    if len(tables) != 1:
        return value
    if others := sorted(held.keys() - set(tables)):
        notify(f"{name}: reading {tables[0]}, and ignoring {', '.join(others[:8])}")
    return _table_in(held[tables[0]], role, name, notify)
