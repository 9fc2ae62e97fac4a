"""Bring equal ids together, as Arrow tables and not as rows."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from pyspark import RDD

from mpc_cc.io.buffers import text_buffers, to_arrow, whole

ROWS_PER_PARTITION = 2_000_000

_BYTE_HASHES = np.random.RandomState(0).randint(0, 2**32, 256, np.uint32)


def partition_count(rows: int) -> int:
    return max(1, math.ceil(rows / ROWS_PER_PARTITION))


def grouped_by(tables: "RDD[pa.Table]", column: str, count: int) -> "RDD[pa.Table]":
    """At most one table in each of `count` partitions. The column is text, and none is empty."""

    def split(table: pa.Table) -> Iterator[tuple[int, pa.Table]]:
        offsets, data = text_buffers(whole(table[column]))
        hashes = _BYTE_HASHES[data[offsets[0] : offsets[-1]]]
        homes = np.add.reduceat(hashes, offsets[:-1] - offsets[0], dtype=np.uint32) % count
        order = np.argsort(homes, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
            yield int(homes[rows[0]]), table.take(to_arrow(rows))

    def join(parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
        if found := list(parts):
            yield pa.concat_tables(found).combine_chunks()

    tables = tables.filter(lambda table: table.num_rows > 0)
    if count > 1 or tables.getNumPartitions() > 1:
        tables = tables.flatMap(split).partitionBy(count, int).values()
    return tables.mapPartitions(join)
