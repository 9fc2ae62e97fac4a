"""The least certain clusters, as small graphs. No round: each machine reports a few rows."""

from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, repulsions
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox, take
from mpc_cc.review.records import stored_standings
from mpc_cc.stages.clustering import Clustering, View
from mpc_cc.stages.loading.graph import Graph
from mpc_cc.stages.loading.numbering import Names

CLUSTERS, MEMBERS, OUTSIDERS = 12, 20, 8


class Record(NamedTuple):
    key: Any  # one row of Keys
    label: int
    lead: float  # what the cost would rise by if it made its best move


class Doubt(NamedTuple):
    label: int
    size: int
    lead: float  # of its least certain member
    records: dict[int, Record]  # by vertex; the cluster's smallest is among them
    pairs: dict[tuple[int, int], float]  # the weights of those that are listed
    title: str | None = None  # the cluster's id, under --keep-ids


def doubts(graph: Graph, clustering: Clustering) -> list[Doubt]:
    """The clusters that a member has least reason to be in; of equals, the largest."""
    engine, both = graph.engine, (graph.blocks, clustering.views)
    scale = graph.objective.scale
    leads = engine.local(_leads, *both, scale)
    chosen: dict[int, tuple[float, int]] = {}
    for lead, negative_size, label in sorted(_reported(leads)):
        if len(chosen) < CLUSTERS:
            chosen.setdefault(label, (lead, -negative_size))
    if not chosen:
        return []
    found = sorted(_reported(engine.local(_members, *both, leads, list(chosen))))
    shown = {}
    for label in chosen:
        rows = [row for row in found if row[2] == label][: MEMBERS - 1]
        outsiders = dict.fromkeys(other for row in rows for other in row[3])
        shown[label] = {label, *(row[1] for row in rows), *list(outsiders)[:OUTSIDERS]}
    vertices = np.array(sorted(set().union(*shown.values())))
    details = _reported(engine.local(_details, *both, leads, graph.names, vertices, scale))
    records = {vertex: record for vertex, record, _ in details}
    pairs = {(min(v, u), max(v, u)): weight for v, _, arcs in details for u, weight in arcs}
    return [
        Doubt(
            label,
            size,
            lead,
            {vertex: records[vertex] for vertex in sorted(shown[label])},
            {pair: pairs[pair] for pair in sorted(pairs) if shown[label].issuperset(pair)},
        )
        for label, (lead, size) in chosen.items()
    ]


def _reported(held: Held) -> list[Any]:
    return [row for report in held.reports for row in report]


def _leads(machine: Machine, block: Block, view: View, scale: int) -> Outbox:
    margins, _, rival_margins = stored_standings(block, view, scale)
    leads = margins - np.fmax(rival_margins, 0)
    sizes, labels = view.sizes[: block.size], view.labels[: block.size]
    leads[np.diff(block.offsets) < block.degrees[: block.size]] = np.nan  # unknown for a hub
    rows = np.flatnonzero((sizes > 1) & ~np.isnan(leads))
    rows = rows[np.lexsort((labels[rows], -sizes[rows], leads[rows]))]
    rows = rows[np.sort(np.unique(labels[rows], return_index=True)[1])[:CLUSTERS]]
    report = zip(leads[rows].tolist(), (-sizes[rows]).tolist(), labels[rows].tolist())
    return Outbox(leads, report=list(report))


def _members(
    machine: Machine, block: Block, view: View, leads: np.ndarray, labels: list[int]
) -> Outbox:
    """The least certain members, each with a few of the outsiders that attract it."""
    report = []
    for label in labels:
        rows = np.flatnonzero((view.labels[: block.size] == label) & ~np.isnan(leads))
        for vertex in rows[np.argsort(leads[rows], kind="stable")[:MEMBERS]].tolist():
            heads, values = _pairs_of(block, vertex)
            heads = heads[values > 0]
            outsiders = block.vertices[heads[view.labels[heads] != label][:OUTSIDERS]].tolist()
            report.append((float(leads[vertex]), block.first + vertex, label, outsiders))
    return Outbox(report=report)


def _details(
    machine: Machine,
    block: Block,
    view: View,
    leads: np.ndarray,
    names: Names,
    shown: np.ndarray,
    scale: int,
) -> Outbox:
    report = []
    for number in shown[(shown >= block.first) & (shown < block.first + block.size)].tolist():
        vertex = number - block.first
        heads, weights = _pairs_of(block, vertex)
        heads = block.vertices[heads]
        near = np.isin(heads, shown)
        key = take(names.keys, np.array([vertex]))
        record = Record(key, int(view.labels[vertex]), float(leads[vertex]))
        pairs = zip(heads[near].tolist(), (weights[near] / scale).tolist())
        report.append((number, record, list(pairs)))
    return Outbox(report=report)


def _pairs_of(block: Block, vertex: int) -> tuple[np.ndarray, np.ndarray]:
    """The other ends of a vertex's arcs, and the values of those pairs."""
    arcs = slice(*block.offsets[vertex : vertex + 2])
    heads = block.neighbors[arcs]
    return heads, block.affinity[arcs] - repulsions(block, np.full_like(heads, vertex), heads)
