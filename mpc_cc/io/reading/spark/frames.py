"""Spark DataFrames as pairs. Rows cross into Python as Arrow batches."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.types import ArrayType, AtomicType, NullType, StructType

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.lists import named_sides
from mpc_cc.io.reading.columns import Columns, Context, Role
from mpc_cc.io.reading.columns.cells import HEAD_ROWS, Head, first_cells, head_of
from mpc_cc.io.reading.columns.names import Heading, has_plain_ids
from mpc_cc.io.reading.interpret import interpret, judge_head
from mpc_cc.io.reading.kinds import collected, is_connect, spark_frame
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.sources import Scan
from mpc_cc.io.reading.spark.reports import counted_batches, in_runs
from mpc_cc.io.reading.values import to_pairs
from mpc_cc.mpc.spark.backend import SparkBackend, arrow_schema
from mpc_cc.mpc.spark.catalog import is_table, refusals, table_name
from mpc_cc.options.reading import InputOptions

_START_OF_A_CELL = 200
_ROWS_AT_ONCE = 1 << 17
_BYTES_AT_ONCE = 1 << 25  # Records may be whole documents.


class _Report(NamedTuple):
    profile: Profile
    fault: BadRow | None  # at a row of its partition
    rows: int
    head: Head


def scan_frame(backend: SparkBackend, source: Any, context: Context) -> Scan:
    """A DataFrame, or a table of the catalog."""
    if is_table(source):
        with refusals(context.name):
            frame = backend.spark.read.table(table_name(source))
            titles = frame.columns  # Spark Connect looks for the table only now.
    else:
        frame = spark_frame(source)
        if is_connect(frame) != is_connect(backend.spark):
            raise context.fault("this DataFrame belongs to another session than the pairs")
        titles = frame.columns
    if frame.isStreaming:
        raise context.fault("a streaming DataFrame has no end. Pass a batch of it")
    columns = interpret(titles, partial(_head_for_lists, frame, context.options), context, None)
    return _scan_columns(backend, frame, context.role, columns)


def _head_for_lists(frame: DataFrame, options: InputOptions) -> Head:
    """Only values tell neighbours from members, so a frame of lists is first computed in part."""
    lists = {i for i, field in enumerate(frame.schema) if isinstance(field.dataType, ArrayType)}
    key, other, is_bucket = named_sides(frame.columns, options)
    is_plain = (
        (key in lists) if is_bucket else None not in (key, other) and not lists & {key, other}
    )
    if is_plain or not lists:
        return {}
    return head_of(collected(frame.limit(HEAD_ROWS)).columns)


def _scan_columns(backend: SparkBackend, frame: DataFrame, role: Role, columns: Columns) -> Scan:
    """The frame is computed once, so one that is costly or not repeatable does no harm."""
    name, options = columns.heading.place, columns.options
    # By position, because names may repeat or hold dots.
    frame = frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))
    found = {i: frame[f"c{i}"] for i in columns.used}
    if not columns.spread:
        found = {i: _column(frame, i, columns.heading) for i in columns.needed}
    types = dict(zip(found, (field.dataType for field in frame.select(*found.values()).schema)))
    vital = {
        *columns.id_columns.pair,
        columns.score,
        *columns.fields[: options.one_per is not None],
    }
    whole = columns.fields if options.whole_records else ()
    for position, kind in () if columns.spread else types.items():
        if isinstance(kind, AtomicType | NullType) or position in (*columns.buckets, *whole):
            continue
        if position in vital:
            raise InputError(f"{name}: {columns.nested_cause(position, kind.simpleString())}")
        found[position] = functions.lit(None).cast("string")  # it need not cross into Python
    plain = tuple(i for i in columns.fields if isinstance(types[i], AtomicType | NullType))
    columns = columns._replace(fields=whole or plain)
    if role == Role.EDGES and options.src is None and not (columns.spread or columns.buckets):
        # Guessed ids are checked against the columns around them.
        first, last = sorted(columns.id_columns.pair)
        last += 0 if has_plain_ids(columns.heading.titles) else 2
        for i in set(range(first - 2, last + 1)) & set(range(len(frame.columns))) - set(found):
            if isinstance(frame.schema[i].dataType, AtomicType):
                found[i] = frame[f"c{i}"].cast("string").substr(1, _START_OF_A_CELL)
    used = frame.select([column.alias(f"c{i}") for i, column in found.items()])
    read = partial(_read, positions=list(found), columns=columns)
    pairs, reports = backend.scan(used, read, Pairs)

    heads = {i: first_cells(chain(*(each.head.get(i, ()) for each in reports))) for i in found}
    judge_head(columns, heads)
    profile, rows = Profile(), 0
    for report in reports:
        if fault := report.fault:
            raise InputError(f"{name}, row {rows + fault.row} (from 0): {fault.cause}")
        profile.add(report.profile)
        rows += report.rows
    if not rows:  # no batch has shown the types
        empty = [pa.nulls(0, kind) for kind in arrow_schema(used.schema).types]
        profile.count(to_pairs(dict(zip(found, empty)), columns))
    if columns.spread:
        return Scan(pairs, profile)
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
    batches: Iterable[pa.RecordBatch], positions: list[int], columns: Columns
) -> Iterator[Pairs | _Report]:
    """A fault is reported, not raised: Spark would retry the task, and log a traceback."""
    profile, rows, head = Profile(), 0, Head()
    # Later parts send ever less of a head, so that many parts cost the driver little.
    part = context.partitionId() if (context := TaskContext.get()) else 0
    head_rows = min(HEAD_ROWS, 4 * HEAD_ROWS // (part + 1)) * (columns.no_partner is not None)

    def parsed() -> Iterator[Pairs]:
        nonlocal rows, head
        for table in map(pa.Table.from_batches, in_runs(batches, _share_of_a_table, 1)):
            own = dict(zip(positions, table.columns))
            head = head or {i: first_cells(values, head_rows) for i, values in own.items()}
            yield to_pairs(own, columns)
            rows += len(table)

    try:
        yield from counted_batches(parsed(), profile)
    except BadRow as fault:
        yield _Report(profile, fault.after(rows), rows, head)
    else:
        yield _Report(profile, None, rows, head)


def _share_of_a_table(batch: pa.RecordBatch) -> float:
    return max(len(batch) / _ROWS_AT_ONCE, batch.nbytes / _BYTES_AT_ONCE)
