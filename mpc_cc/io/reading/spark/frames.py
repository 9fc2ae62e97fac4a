"""Spark DataFrames as pairs. Rows cross into Python as Arrow batches."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.types import AtomicType, NullType, StructType

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Columns, Role
from mpc_cc.io.reading.columns.names import Heading
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.sources import Scan
from mpc_cc.io.reading.spark.reports import counted_batches
from mpc_cc.io.reading.values import to_pairs
from mpc_cc.mpc.spark.backend import SparkBackend, arrow_schema
from mpc_cc.options.reading import InputOptions

_ROWS_AT_ONCE = 1 << 17
_BYTES_AT_ONCE = 1 << 25  # Records may be whole documents.


class _Report(NamedTuple):
    profile: Profile
    fault: tuple[int, str] | None  # the row in its partition, and the cause


def scan_frame(
    backend: SparkBackend,
    frame: DataFrame,
    name: str,
    role: Role,
    columns: Columns,
    options: InputOptions,
) -> Scan:
    """The frame is computed once, so one that is costly or not repeatable does no harm."""
    if frame.isStreaming:
        raise InputError(f"{name}: a streaming DataFrame has no end. Pass a batch of it")
    # By position, because names may repeat or hold dots.
    frame = frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))
    found = {i: _column(frame, i, columns.heading) for i in columns.needed}
    types = dict(zip(found, (field.dataType for field in frame.select(*found.values()).schema)))
    vital = {
        *columns.id_columns.pair,
        columns.score,
        *columns.fields[: options.one_per is not None],
    }
    whole = columns.fields if options.whole_records else ()
    for position, kind in types.items():
        if isinstance(kind, AtomicType | NullType) or position in (*columns.buckets, *whole):
            continue
        if position in vital:
            raise InputError(f"{name}: {columns.nested_cause(position, kind.simpleString())}")
        found[position] = functions.lit(None).cast("string")  # it need not cross into Python
    columns = columns._replace(
        fields=whole
        or tuple(i for i in columns.fields if isinstance(types[i], AtomicType | NullType))
    )
    used = frame.select([found[i].alias(f"c{i}") for i in columns.needed])
    pairs, reports = backend.scan(used, partial(_read, columns=columns, options=options), Pairs)

    profile = Profile()
    for report in reports:
        if report.fault:
            row, cause = report.fault
            raise InputError(f"{name}, row {profile.rows + row} (from 0): {cause}")
        profile.add(report.profile)
    if not profile.rows:  # no batch has shown the types
        empty = [pa.nulls(0, kind) for kind in arrow_schema(used.schema).types]
        profile.count(to_pairs(dict(zip(columns.needed, empty)), columns, options))
    ends = columns.id_columns.pair if role == Role.EDGES else columns.id_columns[:1]
    return Scan(pairs, profile, id_types=frozenset(types[end] for end in ends))


def _column(frame: DataFrame, position: int, heading: Heading) -> Column:
    parent, fields = heading.path(position)
    column, kind = frame[f"c{parent}"], frame.schema[parent].dataType
    for field in fields:
        if not isinstance(kind, StructType) or field not in kind.names:
            raise heading.fault(f"column {heading.label(parent)} has no field {field}")
        column, kind = column.getField(field), kind[field].dataType
    return column


def _read(
    batches: Iterable[pa.RecordBatch], columns: Columns, options: InputOptions
) -> Iterator[Pairs | _Report]:
    """A fault is reported, not raised: Spark would retry the task, and log a traceback."""
    profile = Profile()
    tables = (dict(zip(columns.needed, table.columns)) for table in _joined(batches))
    try:
        yield from counted_batches((to_pairs(table, columns, options) for table in tables), profile)
    except BadRow as fault:
        yield _Report(profile, (profile.rows + fault.row, fault.cause))
    else:
        yield _Report(profile, None)


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch)
        if rows >= _ROWS_AT_ONCE or len(waiting) * batch.nbytes > _BYTES_AT_ONCE:
            yield pa.Table.from_batches(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)
