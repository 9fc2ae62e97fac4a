"""Read a whole input into this process."""

from dataclasses import replace
from typing import Any, NamedTuple

from mpc_cc.graph.rows import Kind, Rows
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.clusters import load_clusters, members_of
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.labels import Known, read_labels
from mpc_cc.io.reading.overlaps import (
    TaggedPairs,
    confirm_sources,
    require_shared_id,
    search_locally,
)
from mpc_cc.io.reading.pairs import Pairs, edge_rows, join_pairs, with_source
from mpc_cc.io.reading.profile import Profile, choose_codec
from mpc_cc.io.reading.sources import check_edges, load
from mpc_cc.options.reading import InputOptions


class LocalInput(NamedTuple):
    rows: Rows
    ids: IdCodec
    kind: Kind
    known: Known


def read_local(edges: Any, options: InputOptions, notify: Notify) -> LocalInput:
    """The edges with their raw scores, further vertices as loops, and the initial clustering."""
    (batches, objects), profile = load(edges, Role.EDGES, options, notify)
    confirm_sources(profile, batches, search_locally, notify)
    loops: list[Pairs] = []
    listed = Profile()
    if options.vertices is not None:
        reading = profile.for_side_tables(options.for_vertices(profile.has_sources))
        (loops, more_objects), listed = load(options.vertices, Role.VERTICES, reading, notify)
        if more_objects:
            objects = more_objects | (objects or {})
    check_edges(edges, profile, listed, notify)
    labels = read_labels(
        options, profile, lambda table, how: load(table, Role.EDGES, how, notify)[0]
    )
    known = Known(labels, options.vertices is not None, [p for p in loops if p.fields is not None])
    if labels is not None and options.vertices is None:
        loops, listed = labels.as_vertices(profile)
        objects = labels.objects | (objects or {}) or None
    codec = replace(choose_codec(profile, listed, options), objects=objects)
    paired = TaggedPairs(batches, "pairs", codec)
    side = TaggedPairs(loops, "side", codec)
    require_shared_id(profile, listed, codec.side_tables, [paired, side], search_locally)
    batches += [Pairs(ids, ids) for ids in (with_source(loop.src, codec) for loop in loops)]
    rows = edge_rows(join_pairs(batches), codec, profile.kind)
    if options.initial is not None:
        initial, given = load_clusters(options.initial, codec, notify)
        side = TaggedPairs([initial], "side", codec, both_ends=False)
        require_shared_id(profile, given, codec.side_tables, [paired, side], search_locally)
        members, clusters, _ = members_of(initial, codec, options.initial)
        known = known._replace(initial=[initial] if options.keep_ids else None)
        rows = rows._replace(members=members, clusters=clusters)
    return LocalInput(rows, codec, profile.kind, known)
