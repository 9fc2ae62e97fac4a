"""Compare the ids of whole tables, in one shuffle of each batch's distinct ids."""

from collections.abc import Iterator, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyspark import RDD

from mpc_cc.errors import InputError
from mpc_cc.io.reading.overlaps import SharedId, TaggedPairs, first_shared, tag_ranges, tagged_ids
from mpc_cc.io.reading.pairs import shown
from mpc_cc.io.reading.spark.scan import united
from mpc_cc.io.reading.spark.shuffle import grouped_by, partition_count


def search_on_spark(listings: Sequence[TaggedPairs], rows: int) -> SharedId | None:
    return min(_by_id(listings, rows).flatMap(first_shared).collect(), default=None)


def refuse_dangling_edges(edges: TaggedPairs, vertices: TaggedPairs, rows: int) -> None:
    """Of a GraphFrame. To drop such edges, or to add their ends, would each be a guess."""
    listings = [edges._replace(tag="edges"), vertices._replace(tag="vertices")]
    if found := _by_id(listings, rows).flatMap(_unlisted).collect():
        example = min(first for _, first in found).decode(errors="replace").replace("\0", ": ")
        raise InputError(
            f"the GraphFrame's edges name {sum(total for total, _ in found):,} id(s) missing from "
            f"its vertex table, such as {shown(example)}. To keep them, pass graph.edges with "
            "vertices=graph.vertices; to drop those edges, pass graph.filterVertices('true')"
        )


def _by_id(listings: Sequence[TaggedPairs], rows: int) -> "RDD[pa.Table]":
    tables = [
        united(listing.batches).map(partial(tagged_ids, listing=listing._replace(batches=None)))
        for listing in listings
    ]
    return grouped_by(united(tables), "id", partition_count(rows))


def _unlisted(table: pa.Table) -> Iterator[tuple[int, bytes]]:
    ranges = tag_ranges(table)
    unlisted = ranges["id"].filter(pc.starts_with(ranges["tag_max"], "edges"))
    if len(unlisted):
        yield len(unlisted), pc.min(unlisted.cast(pa.large_binary())).as_py()
