"""A GraphFrame's vertex table must list both ends of every edge."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.io.buffers import to_arrow
from mpc_cc.io.ids import IdCodec, qualified_text
from mpc_cc.io.reading.pairs import Pairs, join_ids, shown, with_source
from mpc_cc.io.reading.spark.scan import Scan, united
from mpc_cc.io.reading.spark.shuffle import grouped_by, partition_count


def refuse_dangling_edges(edges: Scan, vertices: Scan, codec: IdCodec) -> None:
    """To drop such edges, or to add their ends, would each be a guess. One shuffle."""
    tables = [
        united(found.pairs).map(partial(_distinct_ids, codec=codec, listed=found is vertices))
        for found in (edges, vertices)
    ]
    count = partition_count(edges.census.rows + vertices.census.rows)
    if found := grouped_by(united(tables), "id", count).flatMap(_unlisted).collect():
        example = min(first for _, first in found).decode(errors="replace").replace("\0", ": ")
        raise InputError(
            f"the GraphFrame's edges name {sum(total for total, _ in found):,} id(s) missing from "
            f"its vertex table, such as {shown(example)}. To keep them, pass graph.edges with "
            "vertices=graph.vertices; to drop those edges, pass graph.filterVertices('true')"
        )


def _distinct_ids(pairs: Pairs, codec: IdCodec, listed: bool) -> pa.Table:
    ids = join_ids([with_source(pairs.src, codec), with_source(pairs.dst, codec)])
    if codec.has_integer_keys:
        text = pc.unique(to_arrow(codec.encode(ids))).cast(pa.large_string())
    else:
        text = pc.unique(qualified_text(ids))
    flags = to_arrow(np.full(len(text), listed))
    return pa.table({"id": text.view(pa.large_binary()), "listed": flags})


def _unlisted(table: pa.Table) -> Iterator[tuple[int, bytes]]:
    ids = table.group_by("id", use_threads=False).aggregate([("listed", "any")])
    unlisted = ids["id"].filter(pc.invert(ids["listed_any"]))
    if len(unlisted):
        yield len(unlisted), pc.min(unlisted).as_py()
