"""The files of one input: each is recognised alone, and must agree with the first."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.dead_files import kept_rows
from mpc_cc.io.filesystems import locate
from mpc_cc.io.listing import File, list_files
from mpc_cc.io.reading.columns import Columns, Context, Role, say_nothing
from mpc_cc.io.reading.decoding.files import STDIN, Opened, display_name, open_file
from mpc_cc.io.reading.decoding.parquet import (
    ParquetLayout,
    open_parquet,
    parquet_layout,
    parquet_pairs,
)
from mpc_cc.io.reading.decoding.text.blocks import skip_lines, to_utf8
from mpc_cc.io.reading.decoding.text.detect import suffix_of
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.decoding.text.reader import Stretch, check_file, open_text, read_blocks
from mpc_cc.io.reading.decoding.text.records import even_out, line_of_row, tidy
from mpc_cc.io.reading.pairs import BATCH_ROWS, Pairs, numbered_loops
from mpc_cc.options.reading import InputOptions

Content = Layout | ParquetLayout


class Parts:
    """Recognises the files of one input in turn. Notices come from the first alone.

    Once the first is known, it can be pickled, and a copy recognises any other file as it would.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.first: Content | None = None
        self._first_text: Layout | None = None

    def open(
        self, file: File, opened: Opened, block_bytes: int | None = None
    ) -> tuple[Content | None, Any]:
        """What a file's head or footer shows (None if it is empty), and its blocks or its table."""
        name, stated = display_name(file.path), self._context.options.format
        context = self._context._replace(name=name).with_options(folders=file.folder_columns)
        seems_parquet = opened.is_parquet or suffix_of(name) in ("parquet", "pq")
        content: Content | None
        if stated == "parquet" or (seems_parquet and not stated):
            body = open_parquet(name, opened)
            if b"iceberg.schema" in (body.schema_arrow.metadata or {}) and not file.is_named:
                raise kept_rows(self._context.name)
            content = parquet_layout(
                body, opened, context, self.first.columns if self.first else None
            )
        else:
            content, body = open_text(opened.stream, context, self._first_text, block_bytes)
            self._first_text = self._first_text or content
        if content:
            self.first = self.first or content
            self._context = self._context._replace(notify=say_nothing)
            _require_agreement(self.first, content)
        return content, body

    def require_content(self) -> None:
        if self.first is None:
            raise self._context.fault("the input is empty")


def _require_agreement(first: Content, later: Content) -> None:
    def traits(columns: Columns) -> dict[str, bool]:
        return {
            "a score column": columns.score is not None,
            "buckets": bool(columns.buckets),
            "source columns": columns.id_columns.src_source is not None,
        }

    for what, found in traits(later.columns).items():
        if found != traits(first.columns)[what]:
            has, lacks = (later.name, first.name) if found else (first.name, later.name)
            raise InputError(f"{has} has {what} and {lacks} has not, so they are not one table")


def file_pairs(source: Any, context: Context, at_once: int = 1) -> Iterator[Pairs]:
    """One pass over files or a pipe. Declared vertices come last, as loops."""
    parts, counts = Parts(context), []
    system, path = locate(os.fsdecode(source))
    for file in [File(STDIN)] if path == STDIN else list_files(system, path).files:
        with open_file(system, file.path) as opened:
            content, body = parts.open(file, opened)
            if isinstance(content, ParquetLayout):
                yield from parquet_pairs(body, content)
            elif content:
                read = Stretch()
                yield from read_blocks(body, content, read, at_once=at_once)
                check_file(content, read, context.notify)
                counts.append(content.vertices)
    parts.require_content()
    for numbers in declared_vertices(counts, BATCH_ROWS // 8):
        yield numbered_loops(numbers)


def declared_vertices(counts: list[int | None], at_once: int) -> list[range]:
    """Their numbers in runs, from the counts of the files. A count of 0 gives one empty run."""
    stops = [count + 1 for count in counts if count is not None]
    firsts = range(1, max(2, *stops), at_once) if stops else ()
    return [range(first, min(first + at_once, max(stops))) for first in firsts]


def lines_of_rows(source: Any, options: InputOptions, rows: Sequence[int]) -> list[int] | None:
    """Find rows again, for a fault that only the whole table shows.

    Rows count from 0, and lines from 1. None unless this is one local, delimited file.
    """
    path = os.fsdecode(source)
    if not os.path.isfile(path):
        return None
    with open_file(*locate(path)) as opened:
        layout, blocks = Parts(Context(path, Role.EDGES, options)).open(File(path), opened)
        if not (isinstance(layout, Layout) and layout.has_quotes):
            return None
        data = to_utf8(b"".join(skip_lines(blocks, layout.skip)), layout.code_page)[0]
    data = even_out(tidy(data, layout)[0], layout)
    return [layout.skip + line_of_row(data, row, layout) + 1 for row in rows]
