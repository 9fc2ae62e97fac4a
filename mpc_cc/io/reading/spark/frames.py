"""Spark DataFrames as pairs. Rows cross into Python as Arrow batches."""

import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark import RDD
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import AtomicType, NullType

from mpc_cc.errors import InputError
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.census import Census
from mpc_cc.io.reading.columns import Columns, Role
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.io.reading.spark.scan import Cache, Scan, counted_batches
from mpc_cc.io.reading.values import to_pairs

_ROWS_AT_ONCE = 1 << 17


class _Report(NamedTuple):
    census: Census
    fault: tuple[int, str] | None  # the row in its partition, and the cause


def scan_frame(
    frame: DataFrame, name: str, role: Role, columns: Columns, options: InputOptions, cache: Cache
) -> Scan:
    """The frame is computed once, so one that is costly or not repeatable does no harm."""
    if frame.isStreaming:
        raise InputError(f"{name}: a streaming DataFrame has no end. Pass a batch of it")
    types = [field.dataType for field in frame.schema]
    if columns.extra is not None and not isinstance(types[columns.extra], AtomicType):
        columns = columns._replace(extra=None)
    needed = columns.fields[:1] if options.one_per is not None else ()
    fields = [i for i in columns.fields if i in needed or isinstance(types[i], AtomicType)]
    columns = columns._replace(fields=tuple(fields))
    for position in columns.used:
        if position not in columns.buckets and not isinstance(
            types[position], AtomicType | NullType
        ):
            raise InputError(
                f"{name}: column {columns.labels[position]} holds {types[position].simpleString()} "
                "values, and ids and scores are numbers or strings"
            )
    # By position, because names may repeat or hold dots.
    used = frame.toDF(*(f"c{i}" for i in range(len(types)))).select([f"c{i}" for i in columns.used])
    pairs, reports = cache.run(map_batches(used, partial(_read, columns=columns, options=options)))

    census = Census()
    for report in reports:
        if report.fault:
            row, cause = report.fault
            raise InputError(f"{name}, row {census.rows + row} (from 0): {cause}")
        census.add(report.census)
    if not census.rows:  # no batch has shown the types
        empty = [pa.nulls(0, kind) for kind in to_arrow_schema(used.schema).types]
        census.count(to_pairs(dict(zip(columns.used, empty)), columns, options))
    ends = (columns.src, columns.dst) if role == Role.EDGES else (columns.src,)
    return Scan([pairs], census, id_types={types[end] for end in ends})


def map_batches(
    frame: DataFrame, function: Callable[[Iterable[pa.RecordBatch]], Iterable[Any]]
) -> "RDD[Any]":
    """mapPartitions over Arrow batches, by public calls and with no object per row."""

    def packed(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for item in function(batches):
            yield pa.record_batch([pa.array([pickle.dumps(item, 5)], pa.binary())], ["item"])

    with warnings.catch_warnings():
        # pyspark warns about the version of pandas, which plays no part here.
        warnings.filterwarnings("ignore", ".*pandas", FutureWarning)
        return frame.mapInArrow(packed, "item binary").rdd.map(lambda row: pickle.loads(row[0]))


def _read(
    batches: Iterable[pa.RecordBatch], columns: Columns, options: InputOptions
) -> Iterator[Pairs | _Report]:
    """A fault is reported, not raised: Spark would retry the task, and log a traceback."""
    census = Census()
    tables = (dict(zip(columns.used, table.columns)) for table in _joined(batches))
    try:
        yield from counted_batches((to_pairs(table, columns, options) for table in tables), census)
    except BadRow as fault:
        yield _Report(census, (census.rows + fault.row, fault.cause))
    else:
        yield _Report(census, None)


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch)
        if rows >= _ROWS_AT_ONCE:
            yield pa.Table.from_batches(waiting)
            waiting, rows = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)
