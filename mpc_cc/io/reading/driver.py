"""Read and check a whole input, on any backend. Every fault of the input is raised here."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import Kind, Rows
from mpc_cc.io.ids import IdCodec, Ids
from mpc_cc.io.reading.adapters.memory import InMemory
from mpc_cc.io.reading.clusters import member_keys
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.grouping import grouped, parts_for
from mpc_cc.io.reading.kinds import is_graph_frame, is_spark_input
from mpc_cc.io.reading.labels import SideTables, read_labels
from mpc_cc.io.reading.overlaps import confirm_sources, refuse_dangling_edges, require_shared_id
from mpc_cc.io.reading.pairs import (
    Pairs,
    edge_rows,
    key_bytes,
    no_keys,
    numbered,
    numbered_loops,
    scores_of,
    with_source,
)
from mpc_cc.io.reading.profile import Profile, choose_codec, require_sources
from mpc_cc.io.reading.records import is_read_once, streamed_records
from mpc_cc.io.reading.sources import Scan, check_edges, context_of, load, source_name
from mpc_cc.mpc.collection import LOCAL, Backend, Collection
from mpc_cc.mpc.machine import concatenate
from mpc_cc.mpc.spark.catalog import is_table
from mpc_cc.options.reading import InputOptions


class Input(NamedTuple):
    """The edges with their raw scores, further vertices as loops, and the initial clustering."""

    batches: Collection[Rows]  # at least one, and in this process exactly one
    ids: IdCodec
    kind: Kind
    known: SideTables
    row_count: int  # pairs, loops and members
    key_bytes: int  # of all their keys that are text
    id_type: Any = None  # Spark's, where the ids came from DataFrames, all in this one type

    @property
    def rows(self) -> Rows:
        return _joined(self.batches.collect())


def read_local(edges: Any, options: InputOptions, notify: Notify) -> Input:
    return read_input(LOCAL, edges, options, notify)


def read_input(backend: Backend, edges: Any, options: InputOptions, notify: Notify) -> Input:
    """What is read stays on the backend until that is released."""
    vertex_table = None
    if is_graph_frame(edges) and backend is not LOCAL:
        edges, vertex_table = edges.edges, edges.vertices
        options = options if options.src is not None else replace(options, src="src", dst="dst")
    pairs = scan(backend, edges, Role.EDGES, options, notify)
    listed, codec, known = complete(backend, edges, pairs, options, notify, vertex_table)
    everything, kind = pairs + listed, pairs.profile.kind
    batches = [everything.batches.map(partial(edge_rows, codec=codec, kind=kind))]
    count = everything.profile.rows
    if options.initial is not None:
        given = scan(backend, options.initial, Role.CLUSTERS, codec.side_tables, notify)
        name = source_name(options.initial, Role.CLUSTERS)
        require_sources(codec, given.profile, name)
        require_shared_id(pairs, given, codec, both_ends=False)
        members, member_count = _members(given, codec, kind, name)
        batches.append(members)
        count += member_count
        known = known._replace(initial=given.batches) if options.keep_ids else known
    rows = backend.union(batches) if count else backend.spread([_no_rows(codec, kind)])
    if backend is LOCAL:  # The batches that were read are then free to go.
        rows = LOCAL.spread([_joined(rows.collect())])
    size = _key_bytes(rows, count, everything.profile, codec)
    return Input(rows, codec, kind, known, count, size, everything.id_type)


def scan(backend: Backend, source: Any, role: Role, options: InputOptions, notify: Notify) -> Scan:
    """One pass over any table. On Spark, the executors read what they can reach."""
    if backend is not LOCAL and _is_for_executors(source):
        from mpc_cc.io.reading.spark import files, frames

        is_file = is_path(source) and not is_table(source)
        on_spark: Any = files.scan_files if is_file else frames.scan_frame
        return on_spark(backend, source, context_of(source, role, options, notify))
    (batches, objects), profile = load(source, role, options, notify)
    if backend is not LOCAL:
        batches = [batch for pairs in batches for batch in pairs.batches()]
    return Scan(backend.spread(batches, max(1, len(batches))), profile, objects)


def complete(
    backend: Backend,
    edges: Any,
    pairs: Scan,
    options: InputOptions,
    notify: Notify,
    vertex_table: Any = None,
) -> tuple[Scan, IdCodec, SideTables]:
    """Check scanned pairs, and read what names more records: the loops for those come first."""
    confirm_sources(pairs, notify)
    listed, tables = Scan(), [each for each in (vertex_table, options.vertices) if each is not None]
    reading = pairs.profile.for_side_tables(options.for_vertices(pairs.profile.has_sources))
    # Fields may be whole documents, so this process reads them again where it needs a few.
    is_streamed = backend is LOCAL and reading.with_fields and not all(map(is_read_once, tables))
    for table in tables:
        first_pass = replace(reading, with_fields=False) if is_streamed else reading
        listed += scan(backend, table, Role.VERTICES, first_pass, notify)
    records = streamed_records(tables[0], reading) if is_streamed else listed.batches
    check_edges(edges, pairs.profile, listed.profile, notify)
    labels = read_labels(options, pairs.profile, partial(_collected, backend, notify))
    known = SideTables(labels, bool(tables), records.filter(lambda own: own.fields is not None))
    if labels is not None and not tables:
        loops, profile = labels.as_vertices(pairs.profile)
        listed = Scan(backend.spread(loops), profile, labels.objects)
    codec = choose_codec(pairs.profile, listed.profile, options)
    codec = replace(codec, objects=(pairs + listed).objects)
    if vertex_table is not None:
        refuse_dangling_edges(pairs, listed, codec)
    else:
        require_shared_id(pairs, listed, codec)
    as_loops = listed.batches.map(lambda own: Pairs(own.src, own.src))
    return replace(listed, batches=as_loops), codec, known


def _is_for_executors(source: Any) -> bool:
    return is_path(source) or is_spark_input(source)


def _collected(backend: Backend, notify: Notify, source: Any, options: InputOptions) -> InMemory:
    reader = backend if _is_for_executors(source) else LOCAL
    found = scan(reader, source, Role.EDGES, options, notify)
    return InMemory(found.batches.collect(), found.objects)


def _members(given: Scan, codec: IdCodec, kind: Kind, name: str) -> tuple[Collection[Rows], int]:
    """Each member once, with its cluster's number, and their count. At most two shuffles."""
    parts = parts_for(given.profile.rows, given.batches)

    def numbering(part: int, batches: Iterable[Pairs]) -> Iterator[Pairs]:
        return (Pairs(own.src, Ids(numbered(own.dst) * parts + part)) for own in batches)

    def as_rows(own: Pairs) -> Iterator[Rows | int | InputError]:
        try:
            members, clusters, _ = member_keys(own.src, own.dst.values, codec, name)
        except InputError as error:  # Raised in a task, it would be retried and logged.
            yield error
        else:
            yield _no_rows(codec, kind)._replace(members=members, clusters=clusters)
            yield len(clusters)

    batches = given.batches.map(lambda own: Pairs(with_source(own.src, codec), own.dst))
    batches = grouped(batches, attrgetter("dst"), parts).map_parts(numbering)
    rows, reports = grouped(batches, attrgetter("src"), parts).flat_map(as_rows).sift(Rows)
    for report in reports:
        if isinstance(report, InputError):
            raise report
    return rows, sum(reports)


def _no_rows(codec: IdCodec, kind: Kind) -> Rows:
    keys = no_keys(codec)
    return Rows(keys, keys, scores_of(numbered_loops(range(0)), kind), keys, np.empty(0, np.int64))


def _joined(batches: list[Rows]) -> Rows:
    def column(pieces: tuple[Any, ...]) -> Any:
        if pieces[0] is None:
            return None
        return concatenate([piece for piece in pieces if len(piece)] or pieces[:1])

    return Rows._make(map(column, zip(*batches)))


def _key_bytes(rows: Collection[Rows], count: int, profile: Profile, codec: IdCodec) -> int:
    measured, size = map(int, profile.measured.get((codec.form, codec.has_sources), (0, 0)))
    if measured == count or codec.has_integer_keys:
        return size
    return sum(rows.map(key_bytes).collect())  # Some were not measured in the form they now have.
