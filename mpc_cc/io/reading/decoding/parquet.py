"""Parquet files, a batch at a time."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Columns, Context
from mpc_cc.io.reading.columns.cells import HEAD_COLUMNS, HEAD_ROWS, Head, first_cells
from mpc_cc.io.reading.decoding.files import Opened
from mpc_cc.io.reading.interpret import interpret
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.io.reading.values import to_pairs

_BATCH_ROWS = 1 << 17
_RECORD_ROWS = 1 << 12  # with all their columns, which may be whole documents


class ParquetLayout(NamedTuple):
    name: str
    columns: Columns
    fields: list[pa.Field]  # of the used columns
    rows: int
    row_groups: int  # that can be read apart

    def pairs(self, values: Sequence[pa.Array], first_row: int) -> Pairs:
        """`values` are the used columns of some rows."""
        try:
            return to_pairs(dict(zip(self.columns.used, values)), self.columns)
        except BadRow as fault:
            place = f"{self.name}, row {first_row + fault.row + 1}"
            raise InputError(f"{place}: {fault.cause}") from None


@contextmanager
def _intact(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{name}: not Parquet, or damaged or truncated ({cause})") from None


def open_parquet(name: str, opened: Opened) -> Any:
    """The footer comes last, so a pipe or a compressed file is held in memory."""
    from pyarrow.parquet import ParquetFile

    with _intact(name):
        if opened.compression or not opened.stored.seekable():
            return ParquetFile(pa.BufferReader(opened.stream.read()))
        source = getattr(opened.stored, "raw", opened.stored)  # Arrow has its own buffer.
        if isinstance(source, io.FileIO) and os.path.isfile(source.name):
            source = pa.OSFile(source.name)  # which Arrow reads without the GIL
        return ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)


def parquet_layout(
    file: Any, opened: Opened, context: Context, first: Columns | None
) -> ParquetLayout:
    schema = file.schema_arrow
    columns = interpret(schema.names, partial(_head, file, context.name), context, first)
    # An ignored column of times or vectors holds no verdict, so it need not be read.
    kinds = enumerate(schema.types)
    mute = {i for i, kind in kinds if pa.types.is_nested(kind) or pa.types.is_temporal(kind)}
    if not columns.spread:
        columns = columns._replace(checked=tuple(i for i in columns.checked if i not in mute))
    fields = [schema.field(position) for position in columns.used]
    if any(schema.names.count(field.name) > 1 for field in fields):
        raise context.fault("two columns have the same name")
    row_groups = 1 if opened.compression else file.num_row_groups
    return ParquetLayout(context.name, columns, fields, file.metadata.num_rows, row_groups)


def _head(file: Any, name: str) -> Head:
    titles = file.schema_arrow.names
    wanted = {i: title for i, title in enumerate(titles[:HEAD_COLUMNS]) if titles.count(title) == 1}
    with _intact(name):
        for batch in file.iter_batches(HEAD_ROWS, columns=list(wanted.values())):
            return {i: first_cells(batch[title]) for i, title in wanted.items()}
    return {}


def parquet_pairs(file: Any, layout: ParquetLayout, groups: range | None = None) -> Iterator[Pairs]:
    """The pairs of consecutive row groups, or of all. An empty file still yields its types."""
    if layout.rows == 0:
        yield layout.pairs([pa.nulls(0, field.type) for field in layout.fields], 0)
        return
    options, titles = layout.columns.options, [field.name for field in layout.fields]
    row = sum(file.metadata.row_group(i).num_rows for i in range(groups[0] if groups else 0))
    rows_at_once = _RECORD_ROWS if options.with_fields or options.whole_records else _BATCH_ROWS
    uuids = {column.path for column in file.schema if column.logical_type.type == "UUID"}
    with _intact(layout.name):
        for batch in file.iter_batches(rows_at_once, groups, titles):
            yield layout.pairs([_typed(batch[title], title in uuids) for title in titles], row)
            row += len(batch)


def _typed(values: pa.Array, is_uuid: bool) -> pa.Array:
    """Before pyarrow 21, Parquet's UUIDs come as plain bytes."""
    is_raw = is_uuid and values.type == pa.binary(16)
    return pa.ExtensionArray.from_storage(pa.uuid(), values) if is_raw else values
