"""Read a whole input onto the executors."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyspark import RDD
from pyspark.sql import SparkSession
from pyspark.sql.types import DataType

from mpc_cc.graph.rows import Kind, Rows
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.adapters.memory import InMemory
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.kinds import is_graph_frame, is_spark_input, refuse_connect
from mpc_cc.io.reading.labels import Known, read_labels
from mpc_cc.io.reading.overlaps import TaggedPairs, confirm_sources, require_shared_id
from mpc_cc.io.reading.pairs import Pairs, edge_rows, key_bytes, no_keys, numbered_loops, scores_of
from mpc_cc.io.reading.profile import choose_codec
from mpc_cc.io.reading.sources import check_edges, load, source_name
from mpc_cc.io.reading.spark.clusters import Members, spread_members
from mpc_cc.io.reading.spark.overlaps import refuse_dangling_edges, search_on_spark
from mpc_cc.io.reading.spark.scan import Cache, Scan, united
from mpc_cc.io.reading.spark.sources import scan
from mpc_cc.options.reading import InputOptions


class SparkInput(NamedTuple):
    batches: "RDD[Rows]"  # at least one, each of at most a million rows
    ids: IdCodec
    kind: Kind
    rows: int  # pairs, loops and members
    key_bytes: int  # of all their keys that are text
    release: Callable[[], None]  # drops what was cached; call it once `batches` has been used
    id_type: DataType | None = None  # where the ids came from DataFrames, all in this one type
    known: Known = Known()


def read_spark(
    spark: SparkSession, edges: Any, options: InputOptions, notify: Notify
) -> SparkInput:
    """The rows of `read_local`, in batches. Every fault of the input is raised here."""
    for value in (spark, edges, options.vertices, options.initial):
        refuse_connect(value)
    cache = Cache()
    try:
        return _read(spark, edges, options, cache, notify)
    except BaseException:
        cache.release()
        raise


def _read(
    spark: SparkSession, edges: Any, options: InputOptions, cache: Cache, notify: Notify
) -> SparkInput:
    vertex_table = edges.vertices if is_graph_frame(edges) else None
    if vertex_table is not None:
        edges = edges.edges
        options = options if options.src is not None else replace(options, src="src", dst="dst")
    pairs = scan(spark, edges, Role.EDGES, options, cache, notify)
    confirm_sources(
        pairs.profile, pairs.pairs, partial(search_on_spark, rows=pairs.profile.rows), notify
    )
    listed = Scan()
    for source in (vertex_table, options.vertices):
        if source is not None:
            reading = pairs.profile.for_side_tables(options.for_vertices(pairs.profile.has_sources))
            listed.add(scan(spark, source, Role.VERTICES, reading, cache, notify))
    check_edges(edges, pairs.profile, listed.profile, notify)
    labels = read_labels(options, pairs.profile, partial(_load_labels, spark, cache, notify))
    records: Any = united(listed.pairs).filter(_has_fields) if listed.pairs else []
    known = Known(labels, bool(listed.pairs), records)
    if labels is not None and not listed.pairs:
        loops, profile = labels.as_vertices(pairs.profile)
        listed = Scan([spark.sparkContext.parallelize(loops, 1)], profile, labels.objects)
    codec = choose_codec(pairs.profile, listed.profile, options)
    paired, side = (
        TaggedPairs(pairs.pairs, "pairs", codec),
        TaggedPairs(listed.pairs, "side", codec),
    )
    all_rows = pairs.profile.rows + listed.profile.rows
    search = partial(search_on_spark, rows=all_rows)
    if vertex_table is not None:
        refuse_dangling_edges(paired, side, all_rows)
    else:
        require_shared_id(pairs.profile, listed.profile, codec.side_tables, [paired, side], search)
    pairs.add(listed)
    codec, kind, rows = replace(codec, objects=pairs.objects), pairs.profile.kind, 0

    batches = [part.map(partial(edge_rows, codec=codec, kind=kind)) for part in pairs.pairs]
    as_rows = partial(_member_rows, codec=codec, kind=kind)
    if options.initial is not None:
        given = scan(spark, options.initial, Role.CLUSTERS, codec.side_tables, cache, notify)
        members = spread_members(given, codec, source_name(options.initial, Role.CLUSTERS), cache)
        side = TaggedPairs(given.pairs, "side", codec, both_ends=False)
        require_shared_id(pairs.profile, given.profile, codec.side_tables, [paired, side], search)
        rows = members.map(lambda batch: len(batch[1])).sum()
        batches.append(members.map(as_rows))
        known = known._replace(initial=united(given.pairs))
    rows += pairs.profile.rows
    if not rows:
        nothing = as_rows((no_keys(codec), np.empty(0, np.int64)))
        batches = [spark.sparkContext.parallelize([nothing], 1)]
    everything = united(batches)
    measured, size = map(int, pairs.profile.measured.get((codec.form, codec.has_sources), (0, 0)))
    if measured != rows and not codec.has_integer_keys:  # Some keys have changed their form.
        size = everything.map(key_bytes).sum()
    id_type = next(iter(pairs.id_types)) if len(pairs.id_types) == 1 else None
    id_type = id_type if len(pairs.profile.types) == 1 else None
    return SparkInput(everything, codec, kind, rows, size, cache.release, id_type, known)


def _load_labels(
    spark: SparkSession, cache: Cache, notify: Notify, source: Any, options: InputOptions
) -> InMemory:
    if not is_path(source) and not is_spark_input(source):
        return load(source, Role.EDGES, options, notify)[0]
    found = scan(spark, source, Role.EDGES, options, cache, notify)
    return InMemory(united(found.pairs).collect() if found.pairs else [])


def _has_fields(pairs: Pairs) -> bool:
    return pairs.fields is not None


def _member_rows(members: Members, codec: IdCodec, kind: Kind) -> Rows:
    return Rows(no_keys(codec), no_keys(codec), scores_of(numbered_loops(0, 0), kind), *members)
