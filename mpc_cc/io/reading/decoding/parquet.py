"""Parquet files, a batch at a time."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.columns.cells import HEAD_COLUMNS, HEAD_ROWS, Head, first_cells
from mpc_cc.io.reading.decoding.files import Opened
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.io.reading.values import to_pairs
from mpc_cc.options.reading import InputOptions

_BATCH_ROWS = 1 << 17
_RECORD_ROWS = 1 << 12  # with all their columns, which may be whole documents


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


def parquet_head(file: Any, name: str) -> Head:
    titles = file.schema_arrow.names
    wanted = {i: title for i, title in enumerate(titles[:HEAD_COLUMNS]) if titles.count(title) == 1}
    with _intact(name):
        for batch in file.iter_batches(HEAD_ROWS, columns=list(wanted.values())):
            return {i: first_cells(batch[title]) for i, title in wanted.items()}
    return {}


def parquet_pairs(
    file: Any,
    name: str,
    columns: Columns,
    options: InputOptions,
    groups: Sequence[int] | None = None,
) -> Iterator[Pairs]:
    """The pairs of consecutive row groups, or of all. An empty file still yields its types."""
    names = {position: file.schema_arrow.names[position] for position in columns.used}
    if any(file.schema_arrow.names.count(column) > 1 for column in names.values()):
        raise InputError(f"{name}: two columns have the same name")
    if file.metadata.num_rows == 0:
        empty = {i: pa.nulls(0, file.schema_arrow.types[i]) for i in names}
        yield to_pairs(empty, columns, options)
        return
    row = sum(file.metadata.row_group(i).num_rows for i in range(groups[0] if groups else 0))
    rows_at_once = _RECORD_ROWS if options.with_fields or options.whole_records else _BATCH_ROWS
    uuids = {column.path for column in file.schema if column.logical_type.type == "UUID"}
    with _intact(name):
        for batch in file.iter_batches(rows_at_once, groups, list(names.values())):
            values = [_typed(batch[column], column in uuids) for column in names.values()]
            yield batch_pairs(values, row, name, columns, options)
            row += len(batch)


def _typed(values: pa.Array, is_uuid: bool) -> pa.Array:
    """Before pyarrow 21, Parquet's UUIDs come as plain bytes."""
    is_raw = is_uuid and values.type == pa.binary(16)
    return pa.ExtensionArray.from_storage(pa.uuid(), values) if is_raw else values


def batch_pairs(
    values: Sequence[pa.Array], first_row: int, name: str, columns: Columns, options: InputOptions
) -> Pairs:
    """`values` are the used columns of some rows of a file."""
    try:
        return to_pairs(dict(zip(columns.used, values)), columns, options)
    except BadRow as fault:
        raise InputError(f"{name}, row {first_row + fault.row + 1}: {fault.cause}") from None
