"""Which record stands for each cluster. Two shuffles of keys and figures, and none of text."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import to_arrow, to_numpy, whole
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import positions, ranked, text_homes
from mpc_cc.graph.partitions import group_by
from mpc_cc.graph.rows import Keys
from mpc_cc.io.reading.grouping import parts_for
from mpc_cc.mpc.collection import Collection


class Verdicts(NamedTuple):
    tables: Collection[pa.Table]  # key, cluster_id, cluster_size, keep, and whether it is `listed`
    empty: pa.Table  # with those columns
    listed: int
    unlisted: int  # ids that the pairs name, and the records do not


def keys_in(table: pa.Table, column: str = "key") -> Keys:
    keys = whole(table[column])
    return to_numpy(keys, np.int64) if keys.type == pa.int64() else keys


def as_column(keys: Keys) -> pa.Array:
    return to_arrow(keys.astype(np.int64)) if isinstance(keys, np.ndarray) else whole(keys)


def together(column: str, parts: int, *sides: Collection[pa.Table]) -> Collection[list[Any]]:
    """One item in each part: for each side, its rows whose keys belong there, or None."""

    def split(table: pa.Table, side: int) -> Iterator[tuple[int, tuple[int, pa.Table]]]:
        if parts == 1:
            yield 0, (side, table)
            return
        keys = keys_in(table, column)
        homes = buckets(0, keys, parts) if isinstance(keys, np.ndarray) else text_homes(keys, parts)
        bounds, order = group_by(homes, parts)
        for part in np.flatnonzero(np.diff(bounds)).tolist():
            yield part, (side, table.take(to_arrow(order[bounds[part] : bounds[part + 1]])))

    def gather(_: int, arrived: Iterable[tuple[int, pa.Table]]) -> Iterator[list[Any]]:
        tables: list[list[pa.Table]] = [[] for _ in range(count)]
        for side, table in arrived:
            tables[side] += [] if table is None else [table]
        yield [
            pa.concat_tables(own, promote_options="permissive") if own else None for own in tables
        ]

    backend, count = sides[-1].backend, len(sides)
    sent: list[Any] = [
        tables.flat_map(partial(split, side=side)) for side, tables in enumerate(sides)
    ]
    sent.append(backend.spread([(part, (0, None)) for part in range(parts)]))  # so none is skipped
    return backend.union(sent).shuffle(parts).map_parts(gather)


def judge(
    members: Collection[pa.Table], claims: Collection[pa.Table], preferred: list[tuple[str, str]]
) -> Verdicts:
    """`members` have key, cluster, cluster_id and centrality; a hub's is the sum of several rows.

    `claims` have a key for each listed record, and the columns that `preferred` sorts.
    """
    counts, schemas = zip(*members.map(lambda own: (len(own), own.schema)).collect())
    parts = parts_for(sum(counts), members)
    joined = together("key", parts, members, claims).flat_map(_with_claims)
    judged = together("cluster", parts, joined).flat_map(partial(_judged, preferred=preferred))
    tables, tallies = judged.sift(pa.Table)
    types = {name: schemas[0].field(name).type for name in ("key", "cluster_id")}
    types |= {"cluster_size": pa.int64(), "keep": pa.bool_(), "listed": pa.bool_()}
    return Verdicts(tables, pa.schema(types).empty_table(), *map(sum, zip((0, 0), *tallies)))


def _with_claims(sides: list[Any]) -> Iterator[pa.Table]:
    members, claims = sides
    if members is None:
        return
    keys, ranks = ranked(keys_in(members))
    rows, centrality = np.zeros((2, len(keys)), np.int64)
    rows[ranks] = np.arange(len(ranks))
    np.add.at(centrality, ranks, to_numpy(whole(members["centrality"]), np.int64))
    table = members.drop_columns("centrality").take(to_arrow(rows))
    table = table.append_column("centrality", to_arrow(centrality))
    places = np.full(len(keys), -1) if claims is None else positions(keys, keys_in(claims))
    for name in claims.column_names[1:] if claims is not None else ():
        table = table.append_column(name, claims[name].take(pa.array(places, mask=places < 0)))
    yield table.append_column("listed", to_arrow(places >= 0))


def _judged(sides: list[Any], preferred: list[tuple[str, str]]) -> Iterator[Any]:
    """The verdicts, and then how many of them are listed and unlisted."""
    if (table := sides[0]) is None:
        return
    codes = ranked(keys_in(table, "cluster"))[1]
    # Nulls come last. The key is unique, so the order of the rows decides nothing.
    order = [("code", "ascending"), ("listed", "descending")]
    order += [each for each in preferred if each[0] in table.column_names]
    order += [("centrality", "descending"), ("key", "ascending")]
    best_first = np.asarray(pc.sort_indices(table.append_column("code", to_arrow(codes)), order))
    sizes, keep = np.bincount(codes), np.zeros(len(codes), bool)
    keep[best_first[np.cumsum(sizes) - sizes]] = True
    columns = {name: table[name] for name in ("key", "listed", "cluster_id")}
    yield pa.table(columns | {"cluster_size": to_arrow(sizes[codes]), "keep": to_arrow(keep)})
    listed = whole(table["listed"]).true_count
    yield listed, len(table) - listed
