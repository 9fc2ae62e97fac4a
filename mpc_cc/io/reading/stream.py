"""One pass over the edges, in bounded memory."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from mpc_cc.graph.rows import Kind
from mpc_cc.io.buffers import to_arrow
from mpc_cc.io.ids import qualified_text
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.census import Census, choose_codec
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.files import is_path
from mpc_cc.io.reading.memory import memory_pairs
from mpc_cc.io.reading.pairs import Pairs, scores_of, with_source
from mpc_cc.io.reading.parts import file_pairs
from mpc_cc.io.reading.sources import check_edges

_BATCH_ROWS = 1 << 18


def stream_edges(source: Any, options: InputOptions, notify: Notify) -> Iterator[pa.RecordBatch]:
    """Batches of `src` and `dst` as text, and `score` where there is one.

    Declared vertices and `options.vertices` come last, as loops. Where records have a source, an
    id is its source, a NUL and the id: `ids.encode_text` takes that apart.
    """
    census, listed = Census(), Census()
    for pairs in _batches(source, Role.EDGES, options, notify):
        census.count(pairs)
        if pairs.size:
            yield _record_batch(pairs, census.kind)
    if options.vertices is not None:
        for pairs in _batches(options.vertices, Role.VERTICES, options, notify):
            listed.count(pairs)
            ids = with_source(pairs.src, choose_codec(census, listed))
            if pairs.size:
                yield _record_batch(Pairs(ids, ids), census.kind)
    check_edges(source, census, listed, notify)


def _batches(source: Any, role: Role, options: InputOptions, notify: Notify) -> Iterator[Pairs]:
    found: Iterable[Pairs]
    if is_path(source):
        found = file_pairs(source, role, options, notify)
    else:
        found = memory_pairs(source, role, options, notify).batches
    for pairs in found:
        yield from pairs.batches(_BATCH_ROWS)


def _record_batch(pairs: Pairs, kind: Kind) -> pa.RecordBatch:
    columns = [qualified_text(pairs.src), qualified_text(pairs.dst)]
    if kind != Kind.UNSCORED:
        columns.append(to_arrow(scores_of(pairs, kind)))
    return pa.RecordBatch.from_arrays(columns, ["src", "dst", "score"][: len(columns)])
