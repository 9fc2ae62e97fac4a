"""What every reader yields: checked pairs of ids, before they become keys."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.graph.rows import Rows
from mpc_cc.io.buffers import text_array, text_buffers, to_arrow
from mpc_cc.io.ids import IdCodec, Ids, compact

BATCH_ROWS = 1_000_000


class Pairs(NamedTuple):
    src: Ids
    dst: Ids
    scores: np.ndarray | None = None
    type: pa.DataType | None = None  # of the ids; None where they come from untyped text
    declared: bool = False  # loops for the vertices that a header declares

    @property
    def size(self) -> int:
        return len(self.src.values)

    def batches(self, size: int = BATCH_ROWS) -> Iterator["Pairs"]:
        """Copies, not slices: a pickled Arrow slice carries its whole buffer."""
        if self.size <= size:
            yield self
            return
        for start in range(0, self.size, size):
            rows = np.arange(start, min(start + size, self.size))
            scores = None if self.scores is None else self.scores[rows]
            yield Pairs(self.src.take(rows), self.dst.take(rows), scores, self.type)


class BadRow(Exception):
    """A fault at a row or line of one batch, counted from 0. The caller knows the place."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = int(row), cause


def shown(value: object) -> str:
    """A user's value, short and printable, for a message."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def numbered_loops(first: int, stop: int) -> Pairs:
    ids = Ids(np.arange(first, stop, dtype=np.int64))
    return Pairs(ids, ids, declared=True)


def join_ids(parts: Sequence[Ids]) -> Ids:
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part.values, np.ndarray) for part in parts):
        values = np.concatenate([np.empty(0, np.int64), *(part.values for part in parts)])
    else:
        values = compact(pa.concat_arrays([part.text for part in parts]))
    sources = [part.sources for part in parts if part.sources is not None]
    return Ids(values, pa.concat_arrays(sources) if sources else None)


def join_pairs(parts: Sequence[Pairs]) -> Pairs:
    """One batch. Loops that only declare vertices score 1 among scored pairs."""
    if len(parts) == 1:
        return parts[0]
    scores = None
    if any(part.scores is not None for part in parts):
        scores = np.concatenate([np.ones(p.size) if p.scores is None else p.scores for p in parts])
    return Pairs(join_ids([p.src for p in parts]), join_ids([p.dst for p in parts]), scores)


def with_source(ids: Ids, codec: IdCodec) -> Ids:
    """Ids from a list of records, with a source exactly if the graph's ids have one."""
    if not codec.has_sources:
        return Ids(ids.values)
    if ids.sources is not None:
        return ids
    everywhere = to_arrow(np.zeros(len(ids.values), np.int64))
    return Ids(ids.values, text_array([codec.only_source or ""]).take(everywhere))


def edge_rows(pairs: Pairs, codec: IdCodec, scored: bool) -> Rows:
    src, dst = (codec.encode(with_source(ids, codec)) for ids in (pairs.src, pairs.dst))
    scores = np.ones(pairs.size) if scored and pairs.scores is None else pairs.scores
    return Rows(src, dst, scores, no_keys(codec), np.empty(0, np.int64))


def no_keys(codec: IdCodec) -> np.ndarray | pa.Array:
    return np.empty(0, np.int64) if codec.has_integer_keys else pa.nulls(0, pa.large_binary())


def key_bytes(rows: Rows) -> int:
    """The bytes of all keys that are text."""
    columns = [keys for keys in (rows.src, rows.dst, rows.members) if isinstance(keys, pa.Array)]
    return sum(int(offsets[-1] - offsets[0]) for offsets, _ in map(text_buffers, columns))
