"""Clusterings that users give: a starting point, a result to price, or the truth."""

from typing import Any

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import IdCodec, Ids, qualified_text
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.pairs import Pairs, first_rows, join_pairs, numbered, shown, with_source
from mpc_cc.io.reading.profile import Profile, require_sources
from mpc_cc.io.reading.sources import load, source_name


def as_assignment(pairs: Pairs, source: Any) -> pa.Table:
    """Columns `id` and `cluster` as text, each id once, written as `stream_edges` writes it."""
    rows = first_listings(pairs.src, numbered(pairs.dst), source_name(source, Role.CLUSTERS))
    columns = [qualified_text(ids.take(rows)) for ids in (pairs.src, pairs.dst)]
    return pa.Table.from_arrays(columns, ["id", "cluster"])


def load_clusters(source: Any, codec: IdCodec, notify: Notify) -> tuple[Pairs, Profile]:
    """The rows as they are written."""
    held, profile = load(source, Role.CLUSTERS, codec.side_tables, notify)
    require_sources(codec, profile, source_name(source, Role.CLUSTERS))
    return join_pairs(held.batches), profile


def members_of(pairs: Pairs, codec: IdCodec, source: Any) -> tuple[Keys, np.ndarray, int]:
    """Each member's key, once; its cluster; and how many listed ids cannot be keys of `codec`."""
    name = source_name(source, Role.CLUSTERS)
    return member_keys(with_source(pairs.src, codec), numbered(pairs.dst), codec, name)


def member_keys(
    members: Ids, clusters: np.ndarray, codec: IdCodec, name: str
) -> tuple[Keys, np.ndarray, int]:
    rows = first_listings(members, clusters, name)
    fitting = rows[codec.fitting(members.take(rows))]
    return codec.encode(members.take(fitting)), clusters[fitting], len(rows) - len(fitting)


def first_listings(members: Ids, clusters: np.ndarray, name: str) -> np.ndarray:
    """The row in which each id is first listed. Later listings must agree with it."""
    numbers = numbered(members)
    rows = first_rows(numbers)
    disagrees = clusters != clusters[rows][numbers]
    if disagrees.any():
        record = qualified_text(members.take(np.flatnonzero(disagrees)[:1]))[0].as_py()
        record = record.replace("\0", ": ")
        raise InputError(f"{name}: the id {shown(record)} is listed in two clusters")
    return rows
