"""Excerpts of the least certain clusters and of the largest, for the report.

It takes no round: each machine reports a few rows to the driver.
"""

from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, repulsions
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox, take
from mpc_cc.objective.ladder.measures import Measures, scored_block
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.leads import Leads, record_leads

UNCERTAIN, LARGEST = 12, 3  # clusters
MEMBERS, OUTSIDERS = 10, 4  # records of an excerpt: what a person can compare at a glance
MATCHES = 3  # of those members, the strongest matches of the least certain one


class Record(NamedTuple):
    key: Any  # one row of Keys
    label: int
    lead: float  # infinite if unknown
    fields: dict[str, str | None] | None = None  # from --vertices


class Excerpt(NamedTuple):
    label: int
    size: int
    lead: float  # of its least certain member
    records: dict[int, Record]  # by vertex; the cluster's smallest is among them
    pairs: dict[tuple[int, int], list[int]]  # if listed: the values in a block and a scored block
    is_uncertain: bool  # if not, it is here for its size
    title: str | None = None  # the cluster's id, under --keep-ids


class _Member(NamedTuple):
    lead: float
    vertex: int
    label: int
    mates: list[int]  # its strongest matches in the cluster,
    outsiders: list[int]  # and beyond it


def excerpts(graph: Graph, clustering: Clustering) -> list[Excerpt]:
    """The clusters with the least leads, of equals the largest; then the largest of all."""
    engine, both = graph.engine, (graph.blocks, clustering.views)
    leads = engine.local(_candidates, *both, graph.objective.scale)
    weakest = sorted(row for rows, _ in leads.reports for row in rows)
    largest = sorted(row for _, rows in leads.reports for row in rows)[:LARGEST]
    uncertain = list(dict.fromkeys((size, label) for _, size, label in weakest))[:UNCERTAIN]
    sizes = {label: -negative_size for negative_size, label in [*uncertain, *largest]}
    if not sizes:
        return []
    found = sorted(_reported(engine.local(_members, *both, leads, list(sizes))))
    members = {label: [row for row in found if row.label == label] for label in sizes}
    shown = {label: _shown(rows) for label, rows in members.items()}
    vertices = np.array(sorted(set().union(*shown.values())))
    details = _reported(engine.local(_details, *both, leads, graph.names, graph.measures, vertices))
    records = {vertex: record for vertex, record, _ in details}
    pairs = {(min(v, u), max(v, u)): value for v, _, arcs in details for u, *value in arcs}
    return [
        Excerpt(
            label,
            size,
            members[label][0].lead,
            {vertex: records[vertex] for vertex in sorted(shown[label])},
            {pair: pairs[pair] for pair in sorted(pairs) if shown[label].issuperset(pair)},
            is_uncertain=place < len(uncertain),
        )
        for place, (label, size) in enumerate(sizes.items())
    ]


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
    """Keep the leads, and report the machine's least certain and largest clusters."""
    found = record_leads(block, view, scale)
    leads, sizes, labels = found.leads, view.sizes[: block.size], view.labels[: block.size]
    rows = np.flatnonzero((sizes > 1) & np.isfinite(leads))
    rows = rows[np.lexsort((labels[rows], -sizes[rows], leads[rows]))]
    rows = rows[np.sort(np.unique(labels[rows], return_index=True)[1])[:UNCERTAIN]]
    weakest = zip(leads[rows].tolist(), (-sizes[rows]).tolist(), labels[rows].tolist())
    rows = np.flatnonzero((sizes > 1) & (labels == block.vertices[: block.size]))
    rows = rows[np.argsort(-sizes[rows], kind="stable")[:LARGEST]]
    largest = zip((-sizes[rows]).tolist(), labels[rows].tolist())
    return Outbox(found, report=(list(weakest), list(largest)))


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
        record = Record(key, int(view.labels[vertex]), float(found.leads[vertex]))
        columns = (heads, values, _pairs_of(scored_block(block, measures), vertex)[1])
        report.append((number, record, np.column_stack(columns)[near].tolist()))
    return Outbox(report=report)


def _pairs_of(block: Block, vertex: int) -> tuple[np.ndarray, np.ndarray]:
    """The other ends of a vertex's arcs, and the values of those pairs."""
    arcs = slice(*block.offsets[vertex : vertex + 2])
    heads = block.neighbors[arcs]
    return heads, block.affinity[arcs] - repulsions(block, np.full_like(heads, vertex), heads)
