"""Bring equal ids together, as batches and not as rows."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mpc_cc.io.buffers import text_buffers, to_arrow, whole
from mpc_cc.io.ids import Ids, qualified_text
from mpc_cc.io.reading.pairs import Pairs, join_pairs
from mpc_cc.mpc.collection import LOCAL, Collection, T

ROWS_PER_PART = 2_000_000

_BYTE_HASHES = np.random.RandomState(0).randint(0, 2**32, 256, np.uint32)


def parts_for(rows: int, collection: Collection[Any]) -> int:
    """Into how many parts to group so many rows."""
    return 1 if collection.backend is LOCAL else max(1, math.ceil(rows / ROWS_PER_PART))


def grouped(tables: Collection[pa.Table], column: str, parts: int) -> Collection[pa.Table]:
    """At most one table in each part. The column is text, and none of its values is empty."""

    def split(table: pa.Table) -> Iterator[tuple[int, pa.Table]]:
        for part, rows in _homes(whole(table[column]), parts):
            yield part, table.take(to_arrow(rows))

    filled = tables.filter(lambda table: table.num_rows > 0)
    return _joined(filled, split, parts, lambda found: pa.concat_tables(found).combine_chunks())


def grouped_pairs(
    batches: Collection[Pairs], end: Callable[[Pairs], Ids], parts: int
) -> Collection[Pairs]:
    """At most one batch in each part, of the ids alone."""

    def split(pairs: Pairs) -> Iterator[tuple[int, Pairs]]:
        for part, rows in _homes(qualified_text(end(pairs)), parts):
            yield part, Pairs(pairs.src.take(rows), pairs.dst.take(rows))

    return _joined(batches.filter(lambda pairs: pairs.size > 0), split, parts, join_pairs)


def _joined(
    items: Collection[T],
    split: Callable[[T], Iterator[tuple[int, T]]],
    parts: int,
    join: Callable[[list[T]], T],
) -> Collection[T]:
    addressed = items.flat_map(split) if parts > 1 else items.map(lambda item: (0, item))
    arrived = addressed.shuffle(parts)
    return arrived.map_parts(lambda _, own: [join(found)] if (found := list(own)) else [])


def _homes(text: pa.Array, parts: int) -> Iterator[tuple[int, np.ndarray]]:
    """Each part that gets some of these values, with their rows."""
    offsets, data = text_buffers(text)
    hashes = _BYTE_HASHES[data[offsets[0] : offsets[-1]]]
    homes = np.add.reduceat(hashes, offsets[:-1] - offsets[0], dtype=np.uint32) % parts
    order = np.argsort(homes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
        yield int(homes[rows[0]]), rows
