"""Give clusters the ids that they had before. Two rounds, and one to check the input.

Each earlier id has a home machine, which counts its records in each cluster and offers the id to
the cluster with most. A cluster takes the offer with the largest overlap. One with no offer gets a
fresh id, or among text ids that of its smallest record, if neither has been seen before.
"""

from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.block import Block
from mpc_cc.graph.buffers import text_buffers
from mpc_cc.graph.hashing import derive, hash_rows, text_hashes
from mpc_cc.graph.keys import positions, ranked, text_homes
from mpc_cc.knowledge.cluster_ids import ClusterIds
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, concatenate, take, unsort
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.objective.own_constraints import VertexRows
from mpc_cc.objective.weights import arc_tails
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.names import NOBODY, Listing, Named, name_vertices
from mpc_cc.spelling import either, option

CHANGES = ("", "merged", "split", "split and merged", "new", "vanished")
MERGED, SPLIT, NEW, VANISHED = map(CHANGES.index, ("merged", "split", "new", "vanished"))


class Counts(NamedTuple):
    kept: int = 0  # clusters that have an earlier id
    merged: int = 0  # clusters with records of several earlier ones
    new: int = 0  # clusters with no record of an earlier one
    split: int = 0  # earlier clusters whose records are now in several
    vanished: int = 0  # earlier clusters whose records are all absent
    unnamed: int = 0  # clusters that need a fresh id

    @property
    def sentence(self) -> str:
        return (
            f"{option('keep_ids')}: {self.kept:,} cluster(s) kept their id, {self.merged:,} merged "
            f"earlier ones, and {self.new:,} are new. Of the earlier ones, {self.split:,} split "
            f"and {self.vanished:,} vanished"
        )


class KeptIds(NamedTuple):
    titles: Held  # Names whose keys are text: for a cluster's smallest vertex, that cluster's id
    changes: Held  # the listing of what merged, split, came and went
    counts: Counts


class _Leaders(NamedTuple):
    """What a machine keeps of its own vertices while the offers are made."""

    own: Any  # each one's id, as text
    vertices: np.ndarray  # those that are the smallest of their cluster
    sizes: np.ndarray  # of those clusters
    may_name: np.ndarray  # bool: the cluster may be called after it, if that name is free
    order: np.ndarray | None  # in which they asked whether it is


class _Chosen(NamedTuple):
    """The ids on offer to a machine's vertices."""

    texts: Any  # each own vertex's own id, and then the earlier ids
    rows: np.ndarray  # the one that each own vertex has chosen
    unnamed: np.ndarray  # the own vertices that need a fresh id
    changes: dict[str, Listing]


def require_earlier_pairs(graph: Graph, given: Clustering, earlier_ids: Held) -> None:
    """With only the day's new pairs, the earlier clusters would fall apart and lose their ids."""
    mail = graph.engine.round("load/initial", _send_support, graph.blocks, given.views, earlier_ids)
    bare, clusters = map(sum, zip(*graph.engine.local(_count_bare, mail).reports))
    if bare > max(1, clusters / 2):
        raise InputError(
            f"{bare:,} of the {clusters:,} earlier clusters of several records have none of their "
            f"pairs in the input, so they would fall apart. {option('keep_ids')} needs all pairs, "
            "and not only the new ones. Keep each day's pairs in one folder, as "
            "pairs/2025-01-01.csv and pairs/2025-01-02.csv, and pass that: "
            + either("mpc-cc cluster pairs/ ...", "cluster('pairs/', ...)")
            + f". If those clusters are really gone, delete their rows from {option('initial')}"
        )


def keep_ids(graph: Graph, clustering: Clustering, earlier_ids: Held, ids: ClusterIds) -> KeptIds:
    engine, blocks = graph.engine, graph.blocks
    both = (blocks, clustering.views)
    mail = engine.round("output/ids", _send_overlaps, *both, graph.names, earlier_ids, ids)
    digest = sum(mail.reports) % 2**64
    chosen = engine.local(_choose, engine.round("output/ids", _offer, mail, blocks), blocks)
    counts = Counts._make(map(sum, zip(*chosen.reports)))
    befores = np.cumsum([0, *(report.unnamed for report in chosen.reports)]).tolist()
    for attempt in count():
        stamp = derive(digest, attempt)
        titles = engine.local(_titles, chosen, graph.names, ids, stamp, befores)
        if not any(titles.reports):
            break
    return KeptIds(titles, engine.local(_changes, chosen), counts)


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


def _members(had: VertexRows) -> tuple[Any, np.ndarray, np.ndarray]:
    """The earlier ids, and for each of their records once: which id it had, and its vertex."""
    vertices, earlier = had
    earlier, codes = ranked(earlier)
    rows = np.append(np.flatnonzero(vertices == NOBODY), _first_rows(vertices))
    return earlier, codes[rows].astype(np.int64), vertices[rows]


def _first_rows(vertices: np.ndarray) -> np.ndarray:
    found, rows = np.unique(vertices, return_index=True)
    return rows[found != NOBODY]


def _send_support(machine: Machine, block: Block, given: View, had: VertexRows) -> Outbox:
    earlier, codes, vertices = _members(had)
    tails, paired = arc_tails(block), np.zeros(block.size + 1, bool)  # The last is for NOBODY.
    paired[tails[given.labels[tails] == given.labels[block.neighbors]]] = True
    sums = (np.bincount(rows, minlength=len(earlier)) for rows in (codes, codes[paired[vertices]]))
    parcel, _ = address(machine, text_homes(earlier, machine.count), earlier, *sums)
    return Outbox(send={"support": parcel})


def _count_bare(machine: Machine, mail: Mail) -> Outbox:
    earlier, *columns = mail.received["support"].columns
    codes = ranked(earlier)[1]
    records, paired = (np.bincount(codes, column) for column in columns)
    return Outbox(report=(int(np.sum((records > 1) & (paired == 0))), int(np.sum(records > 1))))


def _send_overlaps(
    machine: Machine, block: Block, view: View, names: Names, had: VertexRows, ids: ClusterIds
) -> Outbox:
    """It reports its share of a checksum of both clusterings."""
    earlier, codes, vertices = _members(had)
    own, labels = ids.of_keys(names.keys), view.labels[: block.size]
    now = np.append(labels, NOBODY)[vertices]  # An absent record still keeps its id in use.
    pairs, counts = np.unique(codes << 32 | now + 1, return_counts=True)
    texts = take(earlier, pairs >> 32)
    homes = text_homes(texts, machine.count)
    overlaps, _ = address(machine, homes, texts, (pairs & 0xFFFFFFFF) - 1, counts)
    leaders = np.flatnonzero(labels == block.vertices[: block.size])
    may_name = ~names.listed[leaders] & (not ids.integers)
    wishes = take(own, leaders[may_name])
    wishes, order = address(machine, text_homes(wishes, machine.count), wishes)
    digest = hash_rows(_hashes(own), labels.astype(np.int64))
    digest += hash_rows(now, _hashes(earlier)[codes])
    kept = _Leaders(own, leaders, view.sizes[leaders], may_name, order)
    return Outbox(kept, {"overlaps": overlaps, "wishes": wishes}, digest)


def _hashes(text: Any) -> np.ndarray:
    return text_hashes(*text_buffers(text))


def _offer(machine: Machine, mail: Mail, block: Block) -> Outbox:
    texts, labels, counts = mail.received["overlaps"].columns
    earlier, codes = ranked(texts)
    sizes, present = np.bincount(codes, counts).astype(np.int64), labels != NOBODY
    pairs, rows = ranked(codes[present].astype(np.int64) << 32 | labels[present])
    codes, labels = pairs >> 32, pairs & 0xFFFFFFFF
    counts = np.bincount(rows, counts[present], len(pairs)).astype(np.int64)
    offered = _first_of_each(codes, -counts, labels)
    parts = np.bincount(codes, minlength=len(earlier))
    columns = (take(earlier, codes), labels, counts, offered, parts[codes] > 1)
    offers, _ = address(machine, owner_of(block.owners, labels), *columns)
    senders, (wishes,) = mail.received["wishes"]
    used = Parcel(senders, (positions(wishes, earlier) >= 0,))
    vanished = take(earlier, np.flatnonzero(parts == 0)), sizes[parts == 0]
    return Outbox((mail.kept, vanished, int(np.sum(parts > 1))), {"offers": offers, "used": used})


def _choose(machine: Machine, mail: Mail, block: Block) -> Outbox:
    leaders, (vanished, vanished_sizes), splits = mail.kept
    texts, labels, counts, offered, split = mail.received["offers"].columns
    ranks, vertices = ranked(texts)[1], labels - block.first
    taken = np.flatnonzero(offered & _first_of_each(labels, ~offered, -counts, ranks))
    rows = np.arange(block.size)
    rows[vertices[taken]] = block.size + taken
    names_itself = leaders.may_name.copy()
    names_itself[leaders.may_name] = ~unsort(mail.received["used"].columns[0], leaders.order)
    unnamed = leaders.vertices[~names_itself & (rows[leaders.vertices] < block.size)]

    parts = np.bincount(vertices, minlength=block.size)
    change = MERGED * (parts[vertices] > 1) + SPLIT * split
    changed, new = np.lexsort((ranks, labels)), parts[leaders.vertices] == 0
    changed, no_ids = changed[change[changed] > 0], pa.nulls(np.count_nonzero(new), texts.type)
    changes = _listing(
        (take(texts, changed), labels[changed], counts[changed], change[changed]),
        (no_ids, leaders.vertices[new] + block.first, leaders.sizes[new], NEW),
        (vanished, NOBODY, vanished_sizes, VANISHED),
    )
    merged = int(np.sum(parts > 1))
    report = Counts(len(taken), merged, len(no_ids), splits, len(vanished), len(unnamed))
    texts = concatenate([leaders.own, texts, vanished])
    return Outbox(_Chosen(texts, rows, unnamed, changes), report=report)


def _listing(*kinds: tuple[Any, Any, Any, Any]) -> dict[str, Listing]:
    """From the columns of each kind of change: earlier id, cluster, records and change."""
    labels, records, change = (
        np.concatenate([np.broadcast_to(kind[column], len(kind[0])) for kind in kinds])
        for column in (1, 2, 3)
    )
    earlier = concatenate([kind[0] for kind in kinds])
    values = {"previous_id": earlier, "records": records.astype(np.int64), "change": change}
    return {"changes": Listing({"cluster_id": labels.astype(np.int32)}, values)}


def _titles(
    machine: Machine, chosen: _Chosen, names: Names, ids: ClusterIds, stamp: int, befores: list[int]
) -> Outbox:
    """It reports whether the stamp is unfit, as it is about once in a billion runs."""
    fresh = ids.fresh(take(chosen.texts, chosen.unnamed), stamp, befores[machine.number])
    rows = chosen.rows.copy()
    rows[chosen.unnamed] = len(chosen.texts) + np.arange(len(fresh))
    titles = names._replace(keys=take(concatenate([chosen.texts, fresh]), rows))
    return Outbox(titles, report=ids.clashes(chosen.texts, stamp, befores[-1]))


def _changes(machine: Machine, chosen: _Chosen) -> Outbox:
    return Outbox(chosen.changes)


def _first_of_each(keys: np.ndarray, *orders: np.ndarray) -> np.ndarray:
    """Marks the row of each key that sorts first by `orders`."""
    order, first = np.lexsort((*orders[::-1], keys)), np.zeros(len(keys), bool)
    first[order[np.diff(keys[order], prepend=-1) > 0]] = True
    return first
