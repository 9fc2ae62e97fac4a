"""Give clusters the ids that they had before. Two rounds.

Each earlier id has a home machine, which counts its records in each cluster and offers the id to
the cluster with most. A cluster takes the offer with the largest overlap. One with no offer is
named after its smallest record, unless that is an earlier id, and then it gets a fresh one.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.block import Block
from mpc_cc.graph.keys import positions, ranked, text_homes
from mpc_cc.graph.rows import Keys
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, concatenate, take, unsort
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.objective.marks import Marks
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.names import NOBODY, Listing, Named, name_vertices

MERGED, SPLIT = 1, 2
"""The bits of a change."""


class Spelling(Protocol):
    """How cluster ids are written. They are Arrow text."""

    def of_keys(self, keys: Keys) -> Any: ...
    def highest(self, text: Any) -> int: ...
    def fresh(self, text: Any, first: int) -> Any: ...


class KeptIds(NamedTuple):
    titles: Held  # Names whose keys are text: for a cluster's smallest vertex, that cluster's id
    changes: Held  # the listing of what merged and split
    kept: int  # clusters that have an earlier id
    merged: int  # clusters with records of several earlier ones
    split: int  # earlier clusters whose records are now in several


class _Chosen(NamedTuple):
    """The ids on offer to a machine's vertices."""

    texts: Any  # each own vertex's own id, and then the earlier ids
    rows: np.ndarray  # the one that each own vertex has chosen
    unnamed: np.ndarray  # the own vertices that need a fresh id
    changes: dict[str, Listing]


def keep_ids(graph: Graph, clustering: Clustering, marks: Held, spelling: Spelling) -> KeptIds:
    engine, blocks = graph.engine, graph.blocks
    both = (blocks, clustering.views)
    mail = engine.round("output/ids", _send_overlaps, *both, graph.names, marks, spelling)
    highest = max(mail.reports)
    mail = engine.round("output/ids", _offer, mail, blocks)
    split, chosen = sum(mail.reports), engine.local(_choose, mail, blocks)
    unnamed, kept, merged = np.array(chosen.reports).T
    firsts = [highest + 1 + before for before in (np.cumsum(unnamed) - unnamed).tolist()]
    if highest + int(unnamed.sum()) >= 2**63:
        raise InputError("--keep-ids: no higher integer is left for the id of a new cluster")
    titles = engine.local(_titles, chosen, graph.names, spelling, firsts)
    changes = engine.local(_changes, chosen)
    return KeptIds(titles, changes, int(kept.sum()), int(merged.sum()), split)


def name_with_titles(graph: Graph, ids: KeptIds, listings: list[Held]) -> Held:
    """As `name_vertices`, whose two rounds are run again for the clusters' ids."""
    named = name_vertices(graph, *listings, ids.changes)
    titled = name_vertices(replace(graph, names=ids.titles), *listings, ids.changes)
    return graph.engine.local(_with_titles, named, titled)


def titles_of(graph: Graph, ids: KeptIds, labels: list[int]) -> dict[int, str]:
    """The ids of a few clusters, for the driver."""
    reports = graph.engine.local(_look_up, graph.blocks, ids.titles, labels).reports
    return {label: title for report in reports for label, title in report}


def _with_titles(machine: Machine, named: Named, titled: Named) -> Outbox:
    return Outbox(named._replace(titles=titled.keys))


def _look_up(machine: Machine, block: Block, titles: Names, labels: list[int]) -> Outbox:
    own = [label for label in labels if 0 <= label - block.first < block.size]
    return Outbox(report=[(label, titles.keys[label - block.first].as_py()) for label in own])


def _send_overlaps(
    machine: Machine, block: Block, view: View, names: Names, marks: Marks, spelling: Spelling
) -> Outbox:
    vertices, earlier = marks.previous
    earlier, codes = ranked(earlier)
    # An absent record still keeps its cluster's id from going to a stranger.
    members = np.unique(codes.astype(np.int64) << 32 | vertices + 1)
    labels = np.append(NOBODY, view.labels[: block.size])[members & 0xFFFFFFFF]
    pairs, counts = np.unique(members >> 32 << 32 | labels + 1, return_counts=True)
    texts = take(earlier, pairs >> 32)
    homes = text_homes(texts, machine.count)
    overlaps, _ = address(machine, homes, texts, (pairs & 0xFFFFFFFF) - 1, counts)
    own = spelling.of_keys(names.keys)
    leaders = np.flatnonzero(view.labels[: block.size] == block.vertices[: block.size])
    wishes = take(own, leaders)
    wishes, order = address(machine, text_homes(wishes, machine.count), wishes)
    highest = max(spelling.highest(own), spelling.highest(earlier))
    return Outbox((own, leaders, order), {"overlaps": overlaps, "wishes": wishes}, highest)


def _offer(machine: Machine, mail: Mail, block: Block) -> Outbox:
    texts, labels, counts = mail.received["overlaps"].columns
    earlier, codes = ranked(texts)
    present = labels != NOBODY
    pairs, rows = ranked(codes[present].astype(np.int64) << 32 | labels[present])
    codes, labels = pairs >> 32, pairs & 0xFFFFFFFF
    counts = np.bincount(rows, counts[present], len(pairs)).astype(np.int64)
    offered, parts = _first_of_each(codes, -counts, labels), np.bincount(codes)
    columns = (take(earlier, codes), labels, counts, offered, parts[codes] > 1)
    offers, _ = address(machine, owner_of(block.owners, labels), *columns)
    senders, (wishes,) = mail.received["wishes"]
    used = Parcel(senders, (positions(wishes, earlier) >= 0,))
    return Outbox(mail.kept, {"offers": offers, "used": used}, int(np.count_nonzero(parts > 1)))


def _choose(machine: Machine, mail: Mail, block: Block) -> Outbox:
    own, leaders, order = mail.kept
    texts, labels, counts, offered, split = mail.received["offers"].columns
    ranks, vertices = ranked(texts)[1], labels - block.first
    taken = np.flatnonzero(offered & _first_of_each(labels, ~offered, -counts, ranks))
    rows = np.arange(block.size)
    rows[vertices[taken]] = block.size + taken
    used = unsort(mail.received["used"].columns[0], order)
    unnamed = leaders[used & (rows[leaders] < block.size)]
    parts = np.bincount(vertices, minlength=block.size)
    change = MERGED * (parts[vertices] > 1) + SPLIT * split
    listed = np.lexsort((ranks, labels))
    listed = listed[change[listed] > 0]
    values = {
        "previous_id": take(texts, listed),
        "records": counts[listed],
        "change": change[listed],
    }
    changes = {"changes": Listing({"cluster_id": labels[listed].astype(np.int32)}, values)}
    report = (len(unnamed), len(taken), np.count_nonzero(parts > 1))
    return Outbox(_Chosen(concatenate([own, texts]), rows, unnamed, changes), report=report)


def _titles(
    machine: Machine, chosen: _Chosen, names: Names, spelling: Spelling, firsts: list[int]
) -> Outbox:
    fresh = spelling.fresh(take(chosen.texts, chosen.unnamed), firsts[machine.number])
    rows = chosen.rows.copy()
    rows[chosen.unnamed] = len(chosen.texts) + np.arange(len(fresh))
    return Outbox(names._replace(keys=take(concatenate([chosen.texts, fresh]), rows)))


def _changes(machine: Machine, chosen: _Chosen) -> Outbox:
    return Outbox(chosen.changes)


def _first_of_each(keys: np.ndarray, *orders: np.ndarray) -> np.ndarray:
    """Marks the row of each key that sorts first by `orders`."""
    order, first = np.lexsort((*orders[::-1], keys)), np.zeros(len(keys), bool)
    first[order[np.diff(keys[order], prepend=-1) > 0]] = True
    return first
