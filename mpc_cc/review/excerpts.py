"""Excerpts of the clusters that a person should check, for the report.

It takes no round: each machine reports a few rows to the driver.
"""

from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, repulsion, repulsions
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox, take
from mpc_cc.objective.ladder.measures import Measures, scored_block
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.leads import Leads, record_leads
from mpc_cc.review.merges import Merge, missed_merges
from mpc_cc.runtime.jit import kernel

UNCERTAIN, LARGEST = 12, 3  # clusters
MEMBERS, OUTSIDERS = 10, 4  # records of an excerpt: what a person can compare at a glance
MATCHES = 3  # of those members, the strongest matches of the least certain one
HALF_A_PAIR = 0.5  # of cost: it keeps a tie, or a member that pays nothing, from deciding alone


class Record(NamedTuple):
    key: Any  # one row of Keys
    label: int
    size: int  # of its cluster
    lead: float  # infinite if unknown


class Excerpt(NamedTuple):
    section: str  # the key of the stats that holds it
    label: int
    lead: float  # of its least certain member
    records: dict[int, Record]  # by vertex; the cluster's smallest is among them
    pairs: dict[tuple[int, int], list[int]]  # if listed: the values in a block and a scored block
    merge: Merge | None
    titles: dict[int, str] | None = None  # by label: the ids that clusters have kept

    @property
    def labels(self) -> tuple[int, ...]:
        return self.merge.labels if self.merge else (self.label,)


class _Member(NamedTuple):
    lead: float
    vertex: int
    label: int
    mates: list[int]  # its strongest matches in the cluster,
    outsiders: list[int]  # and beyond it


def excerpts(graph: Graph, clustering: Clustering) -> list[Excerpt]:
    """The most doubtful clusters, any others of the largest, and the likely missed merges."""
    engine, both = graph.engine, (graph.blocks, clustering.views)
    leads = engine.local(_candidates, *both, graph.objective.scale)
    doubtful = sorted(row for rows, _ in leads.reports for row in rows)
    largest = sorted(row for _, rows in leads.reports for row in rows)[:LARGEST]
    uncertain = list(dict.fromkeys(label for _, label in doubtful))[:UNCERTAIN]
    sections = dict.fromkeys(uncertain, "uncertain_clusters")
    sections |= {label: "large_clusters" for _, label in largest if label not in sections}
    merges = missed_merges(graph, clustering)
    labels = sorted({*sections, *(label for merge in merges for label in merge.labels)})
    if not labels:
        return []
    found = sorted(_reported(engine.local(_members, *both, leads, labels)))
    members = {label: [row for row in found if row.label == label] for label in labels}
    # For each excerpt: its cluster, the records to show, and the merge if it is one.
    plans: list[tuple[int, set[int], Merge | None]] = [
        *((label, _shown(members[label]), None) for label in sections),
        *((merge.labels[0], _both_sides(merge, members), merge) for merge in merges),
    ]
    vertices = np.array(sorted(set().union(*(shown for _, shown, _ in plans))))
    details = _reported(engine.local(_details, *both, leads, graph.names, graph.measures, vertices))
    records = {vertex: record for vertex, record, _ in details}
    pairs = {(min(v, u), max(v, u)): value for v, _, arcs in details for u, *value in arcs}
    return [
        Excerpt(
            "missed_merges" if merge else sections[label],
            label,
            members[label][0].lead,
            {vertex: records[vertex] for vertex in sorted(shown)},
            {pair: pairs[pair] for pair in sorted(pairs) if shown.issuperset(pair)},
            merge,
        )
        for label, shown, merge in plans
    ]


def _both_sides(merge: Merge, members: dict[int, list[_Member]]) -> set[int]:
    """The strongest pair between two clusters, and the most certain members of each."""
    shown = set()
    for label, end in zip(merge.labels, merge.link):
        wanted = [label, end, *(member.vertex for member in reversed(members[label]))]
        shown.update(list(dict.fromkeys(wanted))[:OUTSIDERS])
    return shown


def _shown(members: list[_Member]) -> set[int]:
    """The least certain member among its matches, the most certain for contrast, and others."""
    weakest, firmest = members[0], members[-1]
    wanted = [weakest.label, weakest.vertex, *weakest.mates, firmest.vertex]
    wanted += [member.vertex for member in members]
    inside = list(dict.fromkeys(wanted))[:MEMBERS]
    least = [member for member in members[:MEMBERS] if member.vertex in inside]
    outside = [other for member in least for other in member.outsiders]
    return {*inside, *list(dict.fromkeys(outside))[:OUTSIDERS]}


def _reported(held: Held) -> list[Any]:
    return [row for report in held.reports for row in report]


def _candidates(machine: Machine, block: Block, view: View, scale: int) -> Outbox:
    """Keep the leads, and report the machine's most doubtful and largest clusters."""
    found = record_leads(block, view, scale)
    leads, sizes, labels = found.leads, view.sizes[: block.size], view.labels[: block.size]
    rows = np.flatnonzero((sizes > 1) & np.isfinite(leads))
    doubts = _doubts(_paid(block, view)[rows] / scale, sizes[rows], leads[rows])
    order = np.lexsort((labels[rows], -doubts))
    order = order[np.sort(np.unique(labels[rows][order], return_index=True)[1])[:UNCERTAIN]]
    weakest = zip((-doubts[order]).tolist(), labels[rows][order].tolist())
    rows = np.flatnonzero((sizes > 1) & (labels == block.vertices[: block.size]))
    rows = rows[np.argsort(-sizes[rows], kind="stable")[:LARGEST]]
    largest = zip((-sizes[rows]).tolist(), labels[rows].tolist())
    return Outbox(found, report=(list(weakest), list(largest)))


def _doubts(paid: np.ndarray, sizes: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """A record is doubtful if it pays much for its mates and would as soon leave them, and that
    matters more in a large cluster. A cluster is as doubtful as its most doubtful member."""
    return (paid * np.sqrt(sizes) + HALF_A_PAIR) / np.sqrt(leads.clip(0) + HALF_A_PAIR)


@kernel
def _paid(block: Block, view: View) -> np.ndarray:
    """What each own vertex pays for the mates that repel it, listed or absent."""
    paid = np.empty(block.size, np.int64)
    for vertex in range(block.size):
        weight = block.weights[vertex]
        paid[vertex] = block.unit * weight * (view.masses[vertex] - weight)
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            head = block.neighbors[arc]
            if view.labels[head] == view.labels[vertex]:
                paid[vertex] -= min(block.affinity[arc], repulsion(block, vertex, head))
    return paid


def _members(machine: Machine, block: Block, view: View, found: Leads, labels: list[int]) -> Outbox:
    """Of each cluster, the machine's least certain members and its most certain one."""
    report = []
    for label in labels:
        rows = np.flatnonzero(view.labels[: block.size] == label)
        rows = rows[np.argsort(found.leads[rows], kind="stable")]
        for vertex in {*rows[:MEMBERS].tolist(), *rows[-1:].tolist()}:
            heads, values = _pairs_of(block, vertex)
            heads, values = heads[values > 0], values[values > 0]
            heads = heads[np.lexsort((-values, view.labels[heads] != found.rivals[vertex]))]
            inside, matches = view.labels[heads] == label, block.vertices[heads]
            near = matches[inside][:MATCHES].tolist(), matches[~inside][:OUTSIDERS].tolist()
            report.append(_Member(float(found.leads[vertex]), block.first + vertex, label, *near))
    return Outbox(report=report)


def _details(
    machine: Machine,
    block: Block,
    view: View,
    found: Leads,
    names: Names,
    measures: Measures | None,
    shown: np.ndarray,
) -> Outbox:
    report = []
    for number in shown[(shown >= block.first) & (shown < block.first + block.size)].tolist():
        vertex = number - block.first
        heads, values = _pairs_of(block, vertex)
        heads = block.vertices[heads]
        near = np.isin(heads, shown)
        key = take(names.keys, np.array([vertex]))
        record = Record(
            key, int(view.labels[vertex]), int(view.sizes[vertex]), float(found.leads[vertex])
        )
        columns = (heads, values, _pairs_of(scored_block(block, measures), vertex)[1])
        report.append((number, record, np.column_stack(columns)[near].tolist()))
    return Outbox(report=report)


def _pairs_of(block: Block, vertex: int) -> tuple[np.ndarray, np.ndarray]:
    """The other ends of a vertex's arcs, and the values of those pairs."""
    arcs = slice(*block.offsets[vertex : vertex + 2])
    heads = block.neighbors[arcs]
    return heads, block.affinity[arcs] - repulsions(block, np.full_like(heads, vertex), heads)
