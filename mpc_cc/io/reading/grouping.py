"""Bring equal ids together, as batches and not as rows."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mpc_cc.graph.buffers import text_buffers
from mpc_cc.graph.hashing import text_hashes
from mpc_cc.io.ids import Ids, qualified_text
from mpc_cc.io.reading.pairs import Pairs, join_pairs
from mpc_cc.mpc.collection import LOCAL, Collection

ROWS_PER_PART = 2_000_000


def parts_for(rows: int, collection: Collection[Any]) -> int:
    """Into how many parts to group so many rows."""
    return 1 if collection.backend is LOCAL else max(1, math.ceil(rows / ROWS_PER_PART))


def grouped(
    batches: Collection[Pairs], end: Callable[[Pairs], Ids], parts: int
) -> Collection[Pairs]:
    """At most one batch in each part, of the ids alone. Rows with one id at `end` share a part."""

    def split(pairs: Pairs) -> Iterator[tuple[int, Pairs]]:
        homes = (text_hashes(*text_buffers(qualified_text(end(pairs)))) >> 1) % parts
        order = np.argsort(homes, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
            yield int(homes[rows[0]]), Pairs(pairs.src.take(rows), pairs.dst.take(rows))

    filled = batches.filter(lambda pairs: pairs.size > 0)
    addressed = filled.flat_map(split) if parts > 1 else filled.map(lambda pairs: (0, pairs))
    arrived = addressed.shuffle(parts)
    return arrived.map_parts(lambda _, own: [join_pairs(found)] if (found := list(own)) else [])
