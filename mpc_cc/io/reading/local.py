"""Read a whole input into this process."""

from dataclasses import replace
from typing import Any, NamedTuple

from mpc_cc.graph.rows import Kind, Rows
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.census import Census, choose_codec
from mpc_cc.io.reading.clusters import read_members
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.pairs import Pairs, edge_rows, join_pairs, with_source
from mpc_cc.io.reading.sources import check_edges, load


class LocalInput(NamedTuple):
    rows: Rows
    ids: IdCodec
    kind: Kind


def read_local(edges: Any, options: InputOptions, notify: Notify) -> LocalInput:
    """The edges with their raw scores, further vertices as loops, and the initial clustering."""
    (batches, objects), census = load(edges, Role.EDGES, options, notify)
    loops: list[Pairs] = []
    listed = Census()
    if options.vertices is not None:
        (loops, more_objects), listed = load(options.vertices, Role.VERTICES, options, notify)
        if more_objects:
            objects = more_objects | (objects or {})
    check_edges(edges, census, listed, notify)
    codec = replace(choose_codec(census, listed), objects=objects)
    batches += [Pairs(ids, ids) for ids in (with_source(loop.src, codec) for loop in loops)]
    rows = edge_rows(join_pairs(batches), codec, census.kind)
    if options.initial is not None:
        members, clusters, _ = read_members(options.initial, codec, options, notify)
        rows = rows._replace(members=members, clusters=clusters)
    return LocalInput(rows, codec, census.kind)
