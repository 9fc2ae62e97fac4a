"""Which records are the same. Names raise the question, and the ids of the whole input answer it.

Every check tags ids, by their source or by the table that lists them, and looks for an id that has
two tags. An engine supplies the search.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.io.ids import Form, IdCodec, Ids
from mpc_cc.io.reading.columns import Notify, names
from mpc_cc.io.reading.columns.id_columns import Sources
from mpc_cc.io.reading.pairs import Pairs, comparable, join_ids, one_source, shown, with_source
from mpc_cc.io.reading.profile import Profile, holds_bytes
from mpc_cc.options.reading import InputOptions


class SharedId(NamedTuple):
    id: str
    first_tag: str
    last_tag: str


class TaggedPairs(NamedTuple):
    """Batches of pairs, as an engine holds them, and how to tag their ids."""

    batches: Any
    tag: str | None = None  # None: each id by its source
    codec: IdCodec = IdCodec()
    both_ends: bool = True


Search = Callable[[Sequence[TaggedPairs]], SharedId | None]


def tagged_ids(pairs: Pairs, listing: TaggedPairs) -> pa.Table:
    """The distinct rows of `id` and `tag`."""
    sides = [pairs.src, pairs.dst] if listing.both_ends else [pairs.src]
    if listing.tag is None:
        ids = join_ids(sides)
        text, tags = ids.text, one_source(ids, "").sources if ids.sources is None else ids.sources
    else:
        ids = join_ids([with_source(side, listing.codec) for side in sides])
        text = pc.unique(comparable(ids)).cast(pa.large_string())
        tags = one_source(Ids(text), listing.tag).sources
    return distinct_rows([pa.Table.from_arrays([text, tags], ["id", "tag"])])


def distinct_rows(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables).group_by(["id", "tag"], use_threads=False).aggregate([])


def tag_ranges(table: pa.Table) -> pa.Table:
    """Columns `id`, `tag_min` and `tag_max`."""
    return table.group_by("id", use_threads=False).aggregate([("tag", "min"), ("tag", "max")])


def first_shared(table: pa.Table) -> list[SharedId]:
    ranges = tag_ranges(table).select(["id", "tag_min", "tag_max"])
    shared = ranges.filter(pc.not_equal(ranges["tag_min"], ranges["tag_max"])).sort_by("id")
    texts = [column.cast(pa.large_binary()).to_pylist() for column in shared[:1].columns]
    return [SharedId(*(text.decode(errors="replace") for text in row)) for row in zip(*texts)]


def search_locally(listings: Sequence[TaggedPairs]) -> SharedId | None:
    tables = [tagged_ids(pairs, listing) for listing in listings for pairs in listing.batches]
    return min(first_shared(pa.concat_tables(tables)), default=None)


def confirm_sources(profile: Profile, batches: Any, search: Search, notify: Notify) -> None:
    """Sources that were only guessed leave the profile unless they tell records apart."""
    if profile.columns is None or not profile.has_unsure_sources:
        return
    heading, id_columns = profile.columns.heading, profile.columns.id_columns
    shared = search([TaggedPairs(batches)]) if profile.rows else None
    if shared is None:
        profile.has_sources, profile.sources = False, set()
        return
    left, right = (
        id_columns.pair
        if id_columns.two_tables
        else (id_columns.src_source or 0, id_columns.dst_source or 0)
    )
    sources = f"{heading.flag_value(left)},{heading.flag_value(right)}"
    flag = "--two-tables" if id_columns.two_tables else f"--sources {sources}"
    fact = f"the id {shown(shared.id)} comes " + (
        f"in both {heading.label(left)} and {heading.label(right)}"
        if id_columns.two_tables
        else f"with both {shown(shared.first_tag)} and {shown(shared.last_tag)} in {sources}"
    )
    if id_columns.sources == Sources.POSSIBLE:
        raise heading.fault(f"{fact}. Pass {flag} if those are two records, or --one-table if one")
    notify(f"{heading.place}: {fact}, so those are two records ({flag}, --one-table)")


def require_shared_id(
    edges: Profile,
    records: Profile,
    options: InputOptions,
    tables: Sequence[TaggedPairs],
    search: Search,
) -> None:
    """A side table that shares no id with the pairs was most likely read by the wrong column."""
    if records.columns is None or not (edges.rows and records.rows):
        return
    if _has_certain_ids(edges, records, options) or search(tables):
        return
    heading, column = records.columns.heading, records.columns.id_columns.src
    raise heading.fault(
        f"no id in column {heading.label(column)} is in any pair. Pass --id-column COLUMN to "
        f"name the column of ids among {heading.listed()}"
    )


def _has_certain_ids(edges: Profile, records: Profile, options: InputOptions) -> bool:
    """Whether a side table may list only records with no pair: its ids are beyond doubt."""
    if options.id_column is not None or records.columns is None:
        return True
    if (edges.form != Form.TEXT and records.form == Form.TEXT) or (
        holds_bytes(edges.types) != holds_bytes(records.types)
    ):
        return False
    titles, id_columns = records.columns.heading.titles, records.columns.id_columns
    listed = [i for i in names.data_columns(titles) if i != id_columns.src_source]
    name = names.plain(records.columns.heading.names[id_columns.src])
    is_called_id, is_called_alike = bool(names.MAYBE_ID.match(name)), name in options.id_names
    if len(listed) <= 1:
        return not name or is_called_id or is_called_alike
    is_our_output = (
        titles[id_columns.src] == "id"
        and id_columns.dst != id_columns.src
        and "cluster_id" in titles
    )
    is_key = is_called_id and is_called_alike and id_columns.src == listed[0]
    return (is_our_output or is_key) and (edges.form == Form.TEXT) == (records.form == Form.TEXT)
