"""One pass over the edges, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from mpc_cc.graph.rows import Kind
from mpc_cc.io.buffers import to_arrow
from mpc_cc.io.ids import IdCodec, Ids, qualified_text
from mpc_cc.io.reading.adapters.memory import memory_pairs
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.columns.id_columns import Sources
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.decoding.parts import file_pairs
from mpc_cc.io.reading.overlaps import (
    SharedId,
    TaggedPairs,
    confirm_sources,
    distinct_rows,
    first_shared,
    require_shared_id,
    tagged_ids,
)
from mpc_cc.io.reading.pairs import Pairs, scores_of, with_source
from mpc_cc.io.reading.profile import Profile, choose_codec
from mpc_cc.io.reading.sources import check_edges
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
    profile, listed = Profile(), Profile()
    seen: list[pa.Table] = []  # distinct ids with their tags, only where a check will need them

    def remember(pairs: Pairs, listing: TaggedPairs) -> None:
        seen.append(tagged_ids(pairs, listing))
        if sum(map(len, seen)) > 2 * len(seen[0]):
            seen[:] = [distinct_rows(seen)]

    def search(listings: Sequence[TaggedPairs]) -> SharedId | None:
        return min(first_shared(distinct_rows(seen)), default=None)

    for pairs in _batches(source, Role.EDGES, options, notify):
        profile.count(pairs)
        if check:
            check(profile.kind)
        if profile.has_unsure_sources:
            remember(pairs, TaggedPairs(None))
            pairs = pairs._replace(src=Ids(pairs.src.values), dst=Ids(pairs.dst.values))
        elif options.vertices is not None:
            remember(pairs, TaggedPairs(None, "pairs", IdCodec(has_sources=profile.has_sources)))
        if pairs.size:
            yield _record_batch(pairs, profile.kind)
    if profile.columns and profile.has_unsure_sources:
        # The pairs have passed without their sources, so it is too late to use them.
        id_columns = profile.columns.id_columns._replace(sources=Sources.POSSIBLE)
        profile.columns = profile.columns._replace(id_columns=id_columns)
        confirm_sources(profile, None, search, notify)
    if options.vertices is not None:
        reading = profile.for_side_tables(options)
        for pairs in _batches(options.vertices, Role.VERTICES, reading, notify):
            listed.count(pairs)
            codec = choose_codec(profile, listed, options)
            remember(pairs, TaggedPairs(None, "side", codec))
            ids = with_source(pairs.src, codec)
            if pairs.size:
                yield _record_batch(Pairs(ids, ids), profile.kind)
        require_shared_id(profile, listed, reading, [], search)
    check_edges(source, profile, listed, notify)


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
