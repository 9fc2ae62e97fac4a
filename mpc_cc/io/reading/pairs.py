"""What every reader yields: checked pairs of ids, before they become keys."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_buffers, text_scalar, to_arrow, to_numpy
from mpc_cc.graph.rows import NO_BUCKET, Kind, Rows
from mpc_cc.io.ids import IdCodec, Ids, compact, qualified_text
from mpc_cc.io.reading.checks.tallies import Tally
from mpc_cc.io.reading.columns import Columns

BATCH_ROWS = 1_000_000


class Pairs(NamedTuple):
    src: Ids
    dst: Ids
    scores: np.ndarray | None = None
    type: pa.DataType | None = None  # of the ids; None where they come from untyped text
    declared: bool = False  # loops for the vertices that a header declares
    kind: Kind = Kind.UNSCORED
    fields: pa.Table | None = None  # the other columns of a list of vertices, as text
    columns: Columns | None = None  # that they were read from
    tally: Tally | None = None  # for the checks of the whole input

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
            fields = self.fields and self.fields.take(to_arrow(rows))
            src, dst = self.src.take(rows), self.dst.take(rows)
            yield self._replace(src=src, dst=dst, scores=scores, fields=fields)


class BadRow(Exception):
    """A fault at a row or line of one batch, counted from 0. The caller knows the place."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = int(row), cause

    def after(self, rows: int) -> "BadRow":
        """The same fault, counted from so many rows earlier."""
        return type(self)(rows + self.row, self.cause)


@contextmanager
def taken_from(rows: Any) -> Iterator[None]:
    """Within this, row i of a batch stands for `rows[i]`, and a fault names that."""
    try:
        yield
    except BadRow as fault:
        raise BadRow(rows[fault.row], fault.cause) from None


def shown(value: object) -> str:
    """A user's value, short and printable, for a message."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string())


def first_true(flags: pa.Array) -> int:
    return int(to_numpy(pc.and_kleene(flags, flags.is_valid()), bool).argmax())


def numbered_loops(numbers: range) -> Pairs:
    ids = Ids(np.arange(numbers.start, numbers.stop, dtype=np.int64))
    return Pairs(ids, ids, declared=True)


def comparable(ids: Ids) -> pa.Array:
    """Equal for the same record. Integers stay integers, which are quicker to hash."""
    is_plain = isinstance(ids.values, np.ndarray) and ids.sources is None
    return to_arrow(ids.values) if is_plain else qualified_text(ids)


def numbered(ids: Ids) -> np.ndarray:
    """A number for each record, given in order of appearance."""
    return to_numpy(comparable(ids).dictionary_encode().indices, np.int32).astype(np.int64)


def first_rows(numbers: np.ndarray) -> np.ndarray:
    """Where each record of `numbered` first appears: its number is then a new maximum."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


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
    if len(parts) == 1:
        return parts[0]
    kind = next((part.kind for part in parts if part.scores is not None), Kind.UNSCORED)
    scores = None if kind == Kind.UNSCORED else np.concatenate([scores_of(p, kind) for p in parts])
    src, dst = join_ids([p.src for p in parts]), join_ids([p.dst for p in parts])
    tables = [part.fields for part in parts if part.fields is not None]
    fields = pa.concat_tables(tables, promote_options="default") if tables else None
    return Pairs(src, dst, scores, kind=kind, fields=fields)


def scores_of(pairs: Pairs, kind: Kind) -> Any:
    """In an input of this kind. A loop that only declares a vertex is a perfect match."""
    if pairs.scores is not None or kind == Kind.UNSCORED:
        return pairs.scores
    return np.full(pairs.size, {Kind.BUCKETS: NO_BUCKET, Kind.DISTANCE: 0.0}.get(kind, 1.0))


def with_source(ids: Ids, codec: IdCodec) -> Ids:
    """Ids from a list of records, with a source exactly if the graph's ids have one."""
    if not codec.has_sources:
        return Ids(ids.values)
    return one_source(ids, codec.only_source or "") if ids.sources is None else ids


def one_source(ids: Ids, source: str) -> Ids:
    return Ids(ids.values, pa.repeat(text_scalar(source), len(ids.values)))


def edge_rows(pairs: Pairs, codec: IdCodec, kind: Kind) -> Rows:
    src, dst = (codec.encode(with_source(ids, codec)) for ids in (pairs.src, pairs.dst))
    return Rows(src, dst, scores_of(pairs, kind), no_keys(codec), np.empty(0, np.int64))


def no_keys(codec: IdCodec) -> np.ndarray | pa.Array:
    return np.empty(0, np.int64) if codec.has_integer_keys else pa.nulls(0, pa.large_binary())


def key_bytes(rows: Rows) -> int:
    """The bytes of all keys that are text."""
    columns = [keys for keys in (rows.src, rows.dst, rows.members) if isinstance(keys, pa.Array)]
    return sum(int(offsets[-1] - offsets[0]) for offsets, _ in map(text_buffers, columns))
