"""Which records are the same. Names raise the question, and the ids of the whole input answer it.

Every check tags ids, by their source or by the table that lists them, and looks for an id that has
two tags. Tagged ids are pairs of an id and its tag.
"""

from collections.abc import Iterable
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.io.ids import Form, IdCodec, Ids
from mpc_cc.io.reading.columns import Notify, names
from mpc_cc.io.reading.columns.id_columns import Sources
from mpc_cc.io.reading.grouping import grouped, parts_for
from mpc_cc.io.reading.pairs import (
    Pairs,
    comparable,
    first_rows,
    join_ids,
    numbered,
    one_source,
    shown,
    with_source,
)
from mpc_cc.io.reading.profile import Profile, holds_bytes
from mpc_cc.io.reading.sources import Scan
from mpc_cc.mpc.collection import Collection
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import either, option


class SharedId(NamedTuple):
    id: str
    first_tag: str
    last_tag: str


def distinct_records(batches: Iterable[Pairs]) -> Pairs:
    """A loop for each record in these pairs."""
    ids = join_ids([ids for pairs in batches for ids in (pairs.src, pairs.dst)])
    ids = ids.take(first_rows(numbered(ids)))
    return Pairs(ids, ids)


def _by_source(pairs: Pairs) -> Pairs:
    """The distinct records, each tagged with its source."""
    ids = distinct_records([pairs]).src
    return Pairs(Ids(ids.values), Ids(ids.sources or one_source(ids, "").sources))


def _by_table(pairs: Pairs, tag: str, codec: IdCodec, both_ends: bool) -> Pairs:
    """The distinct records, all with one tag."""
    ids = join_ids([with_source(ids, codec) for ids in [pairs.src, pairs.dst][: 1 + both_ends]])
    records = Ids(pc.unique(comparable(ids)).cast(pa.large_string()))
    return Pairs(records, Ids(one_source(records, tag).sources))


def _tag_ranges(tagged: Collection[Pairs], rows: int) -> Collection[pa.Table]:
    """Each `id` once, with its `tag_min` and `tag_max`. It takes one shuffle."""

    def ranges(pairs: Pairs) -> pa.Table:
        table = pa.Table.from_arrays([pairs.src.text, pairs.dst.text], ["id", "tag"])
        found = table.group_by("id", use_threads=False).aggregate([("tag", "min"), ("tag", "max")])
        return found.select(["id", "tag_min", "tag_max"])

    return grouped(tagged, attrgetter("src"), parts_for(rows, tagged)).map(ranges)


def _compared(edges: Scan, side: Scan, codec: IdCodec, both_ends: bool) -> Collection[pa.Table]:
    tables = [
        edges.batches.map(partial(_by_table, tag="pairs", codec=codec, both_ends=True)),
        side.batches.map(partial(_by_table, tag="side", codec=codec, both_ends=both_ends)),
    ]
    return _tag_ranges(side.batches.backend.union(tables), edges.profile.rows + side.profile.rows)


def _shared_id(ranges: Collection[pa.Table]) -> SharedId | None:
    def first(table: pa.Table) -> list[SharedId]:
        shared = table.filter(pc.not_equal(table["tag_min"], table["tag_max"])).sort_by("id")
        texts = [column.cast(pa.large_binary()).to_pylist() for column in shared[:1].columns]
        return [SharedId(*(text.decode(errors="replace") for text in row)) for row in zip(*texts)]

    return min(ranges.flat_map(first).collect(), default=None)


def confirm_sources(edges: Scan, notify: Notify) -> None:
    """Sources that were only guessed leave the profile unless they tell records apart."""
    profile = edges.profile
    if profile.columns is None or not profile.has_unsure_sources:
        return
    heading, id_columns = profile.columns.heading, profile.columns.id_columns
    shared = profile.rows and _shared_id(_tag_ranges(edges.batches.map(_by_source), profile.rows))
    if not shared:
        profile.has_sources, profile.sources = False, set()
        return
    if id_columns.two_tables:
        how = f"in both {heading.label(id_columns.src)} and {heading.label(id_columns.dst)}"
        two = option("two_tables", True)
    else:
        sources = (id_columns.src_source or 0, id_columns.dst_source or 0)
        tags = f"{shown(shared.first_tag)} and {shown(shared.last_tag)}"
        how, two = f"with both {tags} in {heading.listed(sources)}", heading.flags(sources=sources)
    fact, one = f"the id {shown(shared.id)} comes {how}", option("two_tables", False)
    if id_columns.sources == Sources.POSSIBLE:
        raise heading.fault(f"{fact}. Pass {two} if those are two records, or {one} if one")
    notify(f"{heading.place}: {fact}, so those are two records ({two}, {one})")


def require_shared_id(edges: Scan, side: Scan, codec: IdCodec, both_ends: bool = True) -> None:
    """A side table that shares no id with the pairs was most likely read by the wrong column."""
    columns = side.profile.columns
    if columns is None or not (edges.profile.rows and side.profile.rows):
        return
    if _has_certain_ids(edges.profile, side.profile, codec.side_tables):
        return
    ranges = _compared(edges, side, codec, both_ends)
    if _may_be_row_numbers(edges, side, codec) and ranges.flat_map(_unlisted).collect():
        label = columns.heading.label(columns.id_columns.src)
        way = either("add a column id that numbers the rows", "pass id_column='index'")
        raise columns.heading.fault(
            f"column {label} lacks some ids of the pairs, which could all be row numbers. If it "
            f"holds the ids, pass {option('id_column', label)}. If the pairs number rows, {way}"
        )
    if not _shared_id(ranges):
        raise columns.heading.fault(
            f"no id in column {columns.heading.label(columns.id_columns.src)} is in any pair. Pass "
            f"{option('id_column', like='COLUMN')} to name the column of ids among "
            f"{columns.heading.listed()}"
        )


def _may_be_row_numbers(edges: Scan, side: Scan, codec: IdCodec) -> bool:
    """Whether only its place chose a named column, and no id of the pairs passes the last row."""
    assert side.profile.columns is not None
    name = side.profile.columns.heading.word(side.profile.columns.id_columns.src)
    is_chosen = not name or names.MAYBE_ID.match(name) or name in codec.side_tables.id_names
    if is_chosen or not codec.has_integer_keys:
        return False
    largest = edges.batches.map(lambda own: max(ids.values.max(initial=0) for ids in own[:2]))
    return bool(max(largest.collect()) <= side.profile.rows)


def _unlisted(ranges: pa.Table) -> list[tuple[int, bytes]]:
    ids = ranges["id"].filter(pc.starts_with(ranges["tag_max"], "pairs"))
    return [(len(ids), pc.min(ids.cast(pa.large_binary())).as_py())] if len(ids) else []


def refuse_dangling_edges(edges: Scan, vertices: Scan, codec: IdCodec) -> None:
    """Of a GraphFrame. To drop such edges, or to add their ends, would each be a guess."""
    if found := _compared(edges, vertices, codec, both_ends=False).flat_map(_unlisted).collect():
        example = min(first for _, first in found).decode(errors="replace").replace("\0", ": ")
        raise InputError(
            f"the GraphFrame's edges name {sum(total for total, _ in found):,} id(s) missing from "
            f"its vertex table, such as {shown(example)}. To keep them, pass graph.edges with "
            "vertices=graph.vertices; to drop those edges, pass graph.filterVertices('true')"
        )


def _has_certain_ids(edges: Profile, records: Profile, options: InputOptions) -> bool:
    """Whether a side table may list only records with no pair: its ids are beyond doubt."""
    if options.id_column is not None or records.columns is None:
        return True
    is_only_text = records.form == Form.TEXT != edges.form
    if is_only_text or holds_bytes(edges.types) != holds_bytes(records.types):
        return False
    titles, id_columns = records.columns.heading.titles, records.columns.id_columns
    listed = [i for i in names.data_columns(titles) if i != id_columns.src_source]
    name = records.columns.heading.word(id_columns.src)
    is_called_id, is_called_alike = bool(names.MAYBE_ID.match(name)), name in options.id_names
    if len(listed) <= 1:
        return not name or is_called_id or is_called_alike
    lists_clusters = id_columns.dst != id_columns.src
    is_our_output = lists_clusters and titles[id_columns.src] == "id" and "cluster_id" in titles
    is_key = is_called_id and is_called_alike and id_columns.src == listed[0]
    return (is_our_output or is_key) and (edges.form == Form.TEXT) == (records.form == Form.TEXT)
