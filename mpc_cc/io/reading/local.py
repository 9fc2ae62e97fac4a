"""Read a whole input into this process."""

from dataclasses import replace
from typing import Any, NamedTuple

from mpc_cc.graph.rows import Kind, Rows
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.census import Census, choose_codec
from mpc_cc.io.reading.clusters import load_clusters, members_of
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.labels import Known, read_labels
from mpc_cc.io.reading.overlaps import (
    Listing,
    require_shared_id,
    search_locally,
    settle_sources,
)
from mpc_cc.io.reading.pairs import Pairs, edge_rows, join_pairs, with_source
from mpc_cc.io.reading.sources import check_edges, load


class LocalInput(NamedTuple):
    rows: Rows
    ids: IdCodec
    kind: Kind
    known: Known


def read_local(edges: Any, options: InputOptions, notify: Notify) -> LocalInput:
    """The edges with their raw scores, further vertices as loops, and the initial clustering."""
    (batches, objects), census = load(edges, Role.EDGES, options, notify)
    settle_sources(census, batches, search_locally, notify)
    loops: list[Pairs] = []
    listed = Census()
    if options.vertices is not None:
        reading = census.for_side_tables(options.for_vertices(census.has_sources))
        (loops, more_objects), listed = load(options.vertices, Role.VERTICES, reading, notify)
        if more_objects:
            objects = more_objects | (objects or {})
    check_edges(edges, census, listed, notify)
    labels = read_labels(
        options, census, lambda table, how: load(table, Role.EDGES, how, notify)[0]
    )
    known = Known(labels, options.vertices is not None, [p for p in loops if p.fields is not None])
    if labels is not None and options.vertices is None:
        loops, listed = labels.as_vertices(census)
        objects = labels.objects | (objects or {}) or None
    codec = replace(choose_codec(census, listed, options), objects=objects)
    paired = Listing(batches, "pairs", codec)
    side = Listing(loops, "side", codec)
    require_shared_id(census, listed, codec.side_tables, [paired, side], search_locally)
    batches += [Pairs(ids, ids) for ids in (with_source(loop.src, codec) for loop in loops)]
    rows = edge_rows(join_pairs(batches), codec, census.kind)
    if options.initial is not None:
        initial, given = load_clusters(options.initial, codec, notify)
        side = Listing([initial], "side", codec, both_ends=False)
        require_shared_id(census, given, codec.side_tables, [paired, side], search_locally)
        members, clusters, _ = members_of(initial, codec, options.initial)
        known = known._replace(initial=[initial] if options.keep_ids else None)
        rows = rows._replace(members=members, clusters=clusters)
    return LocalInput(rows, codec, census.kind, known)
