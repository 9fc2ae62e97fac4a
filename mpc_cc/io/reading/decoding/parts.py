"""The files of one input: each is recognised alone, and must agree with the first."""

import copy
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.dead_files import kept_rows
from mpc_cc.io.filesystems import locate
from mpc_cc.io.listing import File, list_files
from mpc_cc.io.reading.columns import Columns, Notify, Role, say_nothing
from mpc_cc.io.reading.decoding.files import STDIN, Opened, display_name, open_file
from mpc_cc.io.reading.decoding.parquet import open_parquet, parquet_head, parquet_pairs
from mpc_cc.io.reading.decoding.text.detect import suffix_of
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.decoding.text.reader import (
    Tally,
    TextFile,
    check_file,
    open_text,
    read_blocks,
)
from mpc_cc.io.reading.interpret import interpret
from mpc_cc.io.reading.pairs import BATCH_ROWS, Pairs, numbered_loops
from mpc_cc.options.reading import InputOptions

_HEAD_BLOCK = 1 << 16  # so that little is fetched beyond the head


class ParquetLayout(NamedTuple):
    columns: Columns
    fields: list[pa.Field]  # of the used columns
    rows: int
    row_groups: int  # that can be read apart


class Parts:
    """Recognises the files of one input in turn. Notices come from the first alone."""

    def __init__(self, source: str, role: Role, options: InputOptions, notify: Notify) -> None:
        self.source, self.role, self.notify = display_name(source), role, notify
        self.options = options.for_edges if role == Role.EDGES else options.for_records
        self.declared_vertices: int | None = None
        self._first: tuple[str, Columns] | None = None
        self._first_layout: Layout | None = None

    def for_tasks(self) -> "Parts":
        """A copy that can be pickled. The first part must have been recognised."""
        silent = copy.copy(self)
        silent.notify = say_nothing
        return silent

    def recognise(self, file: File, opened: Opened) -> TextFile | ParquetLayout | None:
        """What a file's head or footer shows. None if it is empty."""
        if not self.is_parquet(file.path, opened):
            return self.text(file, opened, _HEAD_BLOCK)[0]
        table = open_parquet(file.path, opened)
        columns = self.table(file, table)
        fields = [table.schema_arrow.field(position) for position in columns.used]
        row_groups = 1 if opened.compression else table.num_row_groups
        return ParquetLayout(columns, fields, table.metadata.num_rows, row_groups)

    def is_parquet(self, name: str, opened: Opened) -> bool:
        if self.options.format:
            return self.options.format == "parquet"
        return opened.is_parquet or suffix_of(name) in ("parquet", "pq")

    def table(self, file: File, table: Any) -> Columns:
        name, schema = display_name(file.path), table.schema_arrow
        if b"iceberg.schema" in (schema.metadata or {}) and not file.is_named:
            raise kept_rows(self.source)
        options = self._options_for(file)
        head, first = partial(parquet_head, table, name), self._first and self._first[1]
        columns = interpret(schema.names, head, self.role, options, name, self._notify_once, first)
        self._agree(name, columns)
        # An ignored column of times or vectors holds no verdict, so it need not be read.
        mute = {i for i, kind in enumerate(schema.types) if _is_time_or_nested(kind)}
        checked = tuple(i for i in columns.checked if columns.spread or i not in mute)
        return columns._replace(checked=checked)

    def text(
        self, part: File, opened: Opened, block_bytes: int | None = None
    ) -> tuple[TextFile | None, Iterator[bytes]]:
        name = display_name(part.path)
        file, blocks = open_text(
            opened.stream,
            name,
            self.role,
            self._options_for(part),
            self._first_layout,
            self._notify_once,
            block_bytes,
        )
        if file:
            self._agree(name, file.layout.columns)
            self._first_layout = self._first_layout or file.layout
            self.declare(file.layout)
        return file, blocks

    def declare(self, layout: Layout) -> None:
        if layout.vertices is not None:
            self.declared_vertices = max(self.declared_vertices or 0, layout.vertices)

    def require_content(self) -> None:
        if self._first is None:
            raise InputError(f"{self.source}: the input is empty")

    def _options_for(self, file: File) -> InputOptions:
        return replace(self.options, folders=file.folder_columns)

    def _notify_once(self, notice: str) -> None:
        if self._first is None:
            self.notify(notice)

    def _agree(self, name: str, columns: Columns) -> None:
        self._first = first_name, first = self._first or (name, columns)
        for what, (expected, found) in {
            "a score column": (each.score is not None for each in (first, columns)),
            "buckets": (bool(each.buckets) for each in (first, columns)),
            "source columns": (each.id_columns.src_source is not None for each in (first, columns)),
        }.items():
            if expected != found:
                has, lacks = (name, first_name) if found else (first_name, name)
                raise InputError(f"{has} has {what} and {lacks} has not, so they are not one table")


def _is_time_or_nested(kind: pa.DataType) -> bool:
    is_nested = pa.types.is_nested(kind) and not pa.types.is_dictionary(kind)
    return is_nested or pa.types.is_temporal(kind)


def file_pairs(
    source: Any, role: Role, options: InputOptions, notify: Notify, at_once: int = 1
) -> Iterator[Pairs]:
    """One pass over files or a pipe. Declared vertices come last, as loops."""
    parts = Parts(str(source), role, options, notify)
    system, path = locate(os.fsdecode(source))
    for part in [File(STDIN)] if path == STDIN else list_files(system, path).files:
        name = display_name(part.path)
        with open_file(system, part.path) as opened:
            if parts.is_parquet(name, opened):
                table = open_parquet(name, opened)
                columns = parts.table(part, table)
                yield from parquet_pairs(table, name, columns, parts.options)
                continue
            file, blocks = parts.text(part, opened)
            if file:
                tally = Tally()
                yield from read_blocks(blocks, file, tally, True, at_once)
                check_file(file, tally, notify)
    parts.require_content()
    if parts.declared_vertices is not None:
        stop = parts.declared_vertices + 1
        for first in range(1, max(stop, 2), BATCH_ROWS // 8):
            yield numbered_loops(first, min(first + BATCH_ROWS // 8, stop))
