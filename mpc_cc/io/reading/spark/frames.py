"""Spark DataFrames as pairs. Rows cross into Python as Arrow batches."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.types import ArrayType, AtomicType, NullType, StructType

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.lists import named_sides
from mpc_cc.io.reading.columns import Columns, Role
from mpc_cc.io.reading.columns.cells import HEAD_COLUMNS, HEAD_ROWS, Head, first_cells
from mpc_cc.io.reading.columns.names import Heading, has_plain_ids
from mpc_cc.io.reading.interpret import judge_head
from mpc_cc.io.reading.kinds import collected
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.sources import Scan
from mpc_cc.io.reading.spark.reports import counted_batches
from mpc_cc.io.reading.values import to_pairs
from mpc_cc.mpc.spark.backend import SparkBackend, arrow_schema
from mpc_cc.options.reading import InputOptions

_START_OF_A_CELL = 200
_ROWS_AT_ONCE = 1 << 17
_BYTES_AT_ONCE = 1 << 25  # Records may be whole documents.


class _Report(NamedTuple):
    profile: Profile
    fault: tuple[int, str] | None  # the row in its partition, and the cause
    rows: int
    head: Head


def head_for_lists(frame: DataFrame, options: InputOptions) -> Head:
    """Only values tell neighbours from members, so a frame of lists is first computed in part."""
    lists = {i for i, field in enumerate(frame.schema) if isinstance(field.dataType, ArrayType)}
    key, other, is_bucket = named_sides(frame.columns, options)
    is_plain = (
        (key in lists) if is_bucket else None not in (key, other) and not lists & {key, other}
    )
    if is_plain or not lists or frame.isStreaming:
        return {}
    return dict(
        enumerate(map(first_cells, collected(frame.limit(HEAD_ROWS)).columns[:HEAD_COLUMNS]))
    )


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
    columns = columns._replace(
        fields=whole
        or tuple(i for i in columns.fields if isinstance(types[i], AtomicType | NullType))
    )
    if role == Role.EDGES and options.src is None and not (columns.spread or columns.buckets):
        # Guessed ids are checked against the columns around them.
        first, last = sorted(columns.id_columns.pair)
        last += 0 if has_plain_ids(columns.heading.titles) else 2
        for i in set(range(first - 2, last + 1)) & set(range(len(frame.columns))) - set(found):
            if isinstance(frame.schema[i].dataType, AtomicType):
                found[i] = frame[f"c{i}"].cast("string").substr(1, _START_OF_A_CELL)
    used = frame.select([column.alias(f"c{i}") for i, column in found.items()])
    read = partial(_read, positions=list(found), columns=columns, options=options)
    pairs, reports = backend.scan(used, read, Pairs)

    heads = {
        i: list(islice(chain(*(each.head.get(i, ()) for each in reports)), HEAD_ROWS))
        for i in found
    }
    judge_head(columns, heads, options)
    profile, rows = Profile(), 0
    for report in reports:
        if report.fault:
            row, cause = report.fault
            raise InputError(f"{name}, row {rows + row} (from 0): {cause}")
        profile.add(report.profile)
        rows += report.rows
    if not rows:  # no batch has shown the types
        empty = [pa.nulls(0, kind) for kind in arrow_schema(used.schema).types]
        profile.count(to_pairs(dict(zip(found, empty)), columns, options))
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
    batches: Iterable[pa.RecordBatch], positions: list[int], columns: Columns, options: InputOptions
) -> Iterator[Pairs | _Report]:
    """A fault is reported, not raised: Spark would retry the task, and log a traceback."""
    profile, rows, head = Profile(), 0, Head()
    # Later parts send ever less of a head, so that many parts cost the driver little.
    part = context.partitionId() if (context := TaskContext.get()) else 0
    head_rows = min(HEAD_ROWS, 4 * HEAD_ROWS // (part + 1)) * (columns.no_partner is not None)

    def parsed() -> Iterator[Pairs]:
        nonlocal rows, head
        for table in _joined(batches):
            own = dict(zip(positions, table.columns))
            head = head or {i: first_cells(values, head_rows) for i, values in own.items()}
            yield to_pairs(own, columns, options)
            rows += len(table)

    try:
        yield from counted_batches(parsed(), profile)
    except BadRow as fault:
        yield _Report(profile, (rows + fault.row, fault.cause), rows, head)
    else:
        yield _Report(profile, None, rows, head)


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
