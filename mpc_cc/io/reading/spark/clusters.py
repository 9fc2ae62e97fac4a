"""A given clustering as keys, with no list of its members on the driver."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark import RDD

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import Keys
from mpc_cc.io.buffers import to_arrow, to_numpy, whole
from mpc_cc.io.ids import IdCodec, Ids, compact, qualified_text
from mpc_cc.io.reading.clusters import member_keys
from mpc_cc.io.reading.pairs import BATCH_ROWS, Pairs, with_source
from mpc_cc.io.reading.profile import require_sources
from mpc_cc.io.reading.spark.scan import Cache, Scan, united
from mpc_cc.io.reading.spark.shuffle import grouped_by, partition_count

Members = tuple[Keys, np.ndarray]


def spread_members(found: Scan, codec: IdCodec, name: str, cache: Cache) -> "RDD[Members]":
    """Each member once, with its cluster's number. At most two shuffles."""
    require_sources(codec, found.profile, name)
    count = partition_count(found.profile.rows)
    tables = united(found.pairs).map(partial(_as_table, codec=codec))
    tables = grouped_by(tables, "cluster", count)
    tables = tables.mapPartitionsWithIndex(partial(_number_clusters, count=count))
    members = grouped_by(tables, "id", count).flatMap(partial(_keys, codec=codec, name=name))
    if faults := cache.keep(members).filter(lambda item: isinstance(item, str)).collect():
        raise InputError(faults[0])
    return cast("RDD[Members]", members)


def _as_table(pairs: Pairs, codec: IdCodec) -> pa.Table:
    members = with_source(pairs.src, codec)
    sources = {} if members.sources is None else {"source": members.sources}
    return pa.table({"id": members.text, "cluster": qualified_text(pairs.dst), **sources})


def _number_clusters(partition: int, tables: Iterable[pa.Table], count: int) -> Iterator[pa.Table]:
    """By rank, so that a task that is run again gives the same numbers."""
    for table in tables:
        ranks = to_numpy(pc.rank(whole(table["cluster"]), tiebreaker="dense"), np.int64)
        yield table.set_column(1, "cluster", to_arrow(ranks * count + partition))


def _keys(table: pa.Table, codec: IdCodec, name: str) -> Iterator[Members | str]:
    sources = whole(table["source"]) if codec.has_sources else None
    members = Ids(compact(whole(table["id"])), sources)
    try:
        keys, clusters, _ = member_keys(
            members, to_numpy(whole(table["cluster"]), np.int64), codec, name
        )
    except InputError as error:
        yield str(error)
        return
    for start in range(0, len(clusters), BATCH_ROWS):
        rows = np.arange(start, min(start + BATCH_ROWS, len(clusters)))
        yield keys.take(rows if isinstance(keys, np.ndarray) else to_arrow(rows)), clusters[rows]
