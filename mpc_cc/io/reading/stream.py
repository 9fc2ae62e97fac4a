"""One pass over the edges, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from mpc_cc.graph.buffers import to_arrow
from mpc_cc.graph.rows import Kind
from mpc_cc.io.ids import Ids, qualified_text
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.columns.id_columns import Sources
from mpc_cc.io.reading.driver import complete
from mpc_cc.io.reading.overlaps import distinct_records
from mpc_cc.io.reading.pairs import Pairs, scores_of, with_source
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.sources import Scan, context_of, stream_pairs
from mpc_cc.mpc.collection import LOCAL
from mpc_cc.options.reading import InputOptions

_BATCH_ROWS = 1 << 18


def stream_edges(
    source: Any, options: InputOptions, notify: Notify, check: Callable[[Kind], None] | None = None
) -> Iterator[pa.RecordBatch]:
    """Batches of `src` and `dst` as text, and `score` where there is one.

    Declared vertices and `options.vertices` come last, as loops. Where records have a source, an
    id is its source, a NUL and the id: `ids.encode_text` takes that apart. `check` may refuse the
    kind of the input, before any row of that kind is yielded.
    """
    profile = Profile()
    seen: list[Pairs] = []  # distinct records, only where a check will need them
    for pairs in stream_pairs(source, context_of(source, Role.EDGES, options, notify)):
        profile.count(pairs)
        if check:
            check(profile.kind)
        if profile.has_unsure_sources or options.vertices is not None:
            seen.append(distinct_records([pairs]))
            if sum(records.size for records in seen) > 2 * seen[0].size:
                seen = [distinct_records(seen)]
        if profile.has_unsure_sources:
            pairs = pairs._replace(src=Ids(pairs.src.values), dst=Ids(pairs.dst.values))
        yield from _record_batches(pairs, profile.kind)
    if profile.columns and profile.has_unsure_sources:
        # The pairs have passed without their sources, so it is too late to use them.
        id_columns = profile.columns.id_columns._replace(sources=Sources.POSSIBLE)
        profile.columns = profile.columns._replace(id_columns=id_columns)
    listed, codec, _ = complete(LOCAL, source, Scan(LOCAL.spread(seen), profile), options, notify)
    for loops in listed.batches:
        ids = with_source(loops.src, codec)
        yield from _record_batches(Pairs(ids, ids), profile.kind)


def _record_batches(pairs: Pairs, kind: Kind) -> Iterator[pa.RecordBatch]:
    for batch in pairs.batches(_BATCH_ROWS):
        columns = [qualified_text(batch.src), qualified_text(batch.dst)]
        if kind != Kind.UNSCORED:
            columns.append(to_arrow(scores_of(batch, kind)))
        if batch.size:
            yield pa.RecordBatch.from_arrays(columns, ["src", "dst", "score"][: len(columns)])
