"""The rounds that make a clustering obey. They follow any algorithm, and any refinement.

The repair takes three. Clusters that a yes connects go to one machine, which mends them. The
driver plans that from a row for each label. Then each epoch of six rounds anneals, under the
constraints, the clusters that were mended and those around them.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, attracts
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import buckets, derive
from mpc_cc.graph.keys import positions, ranked
from mpc_cc.graph.partitions import join, smallest_member
from mpc_cc.knowledge.facts import Facts
from mpc_cc.knowledge.obeying.repair import broken, outvoted, repair
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address
from mpc_cc.objective.constraints import Constraints, restricted
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.own_constraints import (
    NO_GROUP,
    OwnConstraints,
    receive_constraints,
    receive_tags,
    send_constraints,
)
from mpc_cc.paper.stages.clustering import Clustering, View, measured
from mpc_cc.refinement.annealing.improve import improve, quench, sweep_work
from mpc_cc.refinement.annealing.parts import induced
from mpc_cc.refinement.epochs import GATHERED_BYTES, take_back, view_rows
from mpc_cc.refinement.regrouping import place_clusters
from mpc_cc.refinement.subgraphs import Subgraph, receive_subgraph, send_subgraphs
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.jit import kernel

SMALL_ARCS = 200_000
"""So few arcs always get the whole effort, and reach further around what was mended."""

HOPS = 4
LABELS_SHARE, SOURCES_SHARE = 0.03, 0.3
"""Of the work of annealing the whole graph. Labels touch few clusters, and sources many."""

LEAST_GAIN = 3e-4
"""Of the cost. An epoch that gains less is the last."""

FEWEST_SWEEPS = 20
"""One generation of chains takes about this many. With fewer to spend, one descent is made."""

FIRST_MENDED_GROUP = 1 << 31
"""Mending numbers groups from here, past those of the labels, by their smallest vertex."""


class Mending(NamedTuple):
    clustering: Clustering
    state: Held | None  # Mended, reporting whether there are sources; None if nothing was broken
    has_joined: bool = False  # whether a yes has taken more records along than it names


class Mended(NamedTuple):
    constraints: OwnConstraints  # its groups include the clusters that a yes has joined
    changed: np.ndarray  # bool, own vertices: its cluster was mended


class Batches(NamedTuple):
    """The clusters that break a label. Those that a yes connects have one name."""

    clusters: np.ndarray  # int64, sorted
    names: np.ndarray
    everything: bool  # whether the other clusters need a look too, as they do for their sources

    def of(self, labels: np.ndarray) -> np.ndarray:
        """The batch of each label; -1 for a cluster that stays where it is."""
        rows = positions(labels.astype(np.int64), self.clusters)
        return np.where(
            rows >= 0, np.append(self.names, 0)[rows], labels if self.everything else -1
        )


def mend(graph: Graph, clustering: Clustering, facts: Facts) -> Mending:
    """A clustering that obeys. It does not depend on the machines, unless `clustering` does."""
    engine, blocks, views = graph.engine, graph.blocks, clustering.views
    constraints, has_sources = facts.constraints, facts.has_sources
    batches = _plan(engine.local(_labelled_clusters, views, constraints).reports, has_sources)
    if not (len(batches.clusters) or has_sources):
        return Mending(clustering, None)
    mail = engine.round("obey/move", _send_batches, blocks, views, constraints, batches)
    mail = engine.round("obey/mend", _mend, mail, graph.unit, graph.objective.scale, batches)
    changed, has_joined = map(any, zip(*mail.reports))
    if not changed:
        return Mending(clustering, None)
    state = engine.local(_mended, mail, constraints)
    mail = engine.round("obey/labels", take_back, mail, blocks, views)
    return Mending(measured(graph, mail), state, has_joined)


def held_together(graph: Graph, clustering: Clustering, state: Held) -> Held:
    """The constraints, with the clusters that a yes has joined among their groups."""
    return graph.engine.local(_kept_groups, state, clustering.views)


def polish(
    graph: Graph, clustering: Clustering, state: Held, sweeps: float, seed: int, clock: Clock
) -> tuple[Clustering, bool]:
    """One epoch: a clustering that obeys and costs no more, and whether another may gain."""
    engine, blocks, views = graph.engine, graph.blocks, clustering.views
    mail, together = place_clusters(graph, views, derive(seed, "regroup"), True, GATHERED_BYTES)
    share = SOURCES_SHARE if any(state.reports) else LABELS_SHARE
    arcs = max(SMALL_ARCS, share * 2 * graph.edges) / (1 if together else graph.machines)
    mail = engine.round("obey/move", _send_regrouped, mail, blocks, views, state)
    mail = engine.round("obey/anneal", _anneal, mail, graph.unit, sweeps, arcs, seed, clock)
    polished = measured(graph, engine.round("obey/labels", take_back, mail, blocks, views))
    return polished, not together and clustering.cost - polished.cost > LEAST_GAIN * polished.cost


def _labelled_clusters(machine: Machine, view: View, own: OwnConstraints) -> Outbox:
    labelled, (holders, noes) = np.flatnonzero(own.groups != NO_GROUP), own.noes
    return Outbox(report=(own.groups[labelled], view.labels[labelled], noes, view.labels[holders]))


def _plan(reports: list[tuple[np.ndarray, ...]], has_sources: bool) -> Batches:
    groups, clusters, noes, ends = (np.concatenate(c, dtype=np.int64) for c in zip(*reports))
    names, codes = ranked(clusters)
    connected = join(codes, ranked(groups)[1])
    least = np.full(len(codes), np.iinfo(np.int64).max)
    np.minimum.at(least, connected, clusters)
    batch_of = np.empty(len(names), np.int64)
    batch_of[codes] = least[connected]
    pairs, counts = np.unique(noes << 32 | ends, return_counts=True)
    clashes, moved = pairs[counts > 1] & 0xFFFFFFFF, batch_of != names
    found = np.unique(np.concatenate([clashes, names[moved], batch_of[moved]]))
    rows = positions(found, names)  # The records of a no have groups too, if only of one.
    return Batches(found, batch_of[rows], has_sources)


def _send_batches(
    machine: Machine, block: Block, view: View, own: OwnConstraints, batches: Batches
) -> Outbox:
    names = batches.of(view.labels).astype(np.int64)
    destinations = np.where(names < 0, -1, buckets(0, names, machine.count)).astype(np.int32)
    kept, parcels, _ = send_subgraphs(machine, block, view.labels, destinations)
    return Outbox(kept, {**parcels, **send_constraints(machine, block, own, destinations)})


def _mend(machine: Machine, mail: Mail, unit: int, scale: int, batches: Batches) -> Outbox:
    subgraph = receive_subgraph(machine, mail, unit)
    constraints, labels = receive_constraints(mail, subgraph.vertices), subgraph.labels.copy()
    names = batches.of(subgraph.vertices[labels]).astype(np.int32)
    changed, groups = np.isin(names, names[broken(constraints, labels)]), constraints.groups.copy()
    has_joined = False
    if changed.any():
        parts = np.where(changed, names, -1)
        muted = outvoted(constraints, receive_tags(mail, subgraph.vertices, "noes"), labels)
        chosen, graph, start, constraints = _part(subgraph, constraints, parts)
        repaired, joined = repair(graph, start, constraints, scale, muted[chosen])
        labels[chosen], groups[chosen] = chosen[repaired], chosen[joined]
        has_joined = not np.array_equal(joined, constraints.groups)
    parcels = _views(mail, subgraph, labels)
    bounds = parcels["views"].bounds
    parcels["mended"] = Parcel(bounds, (subgraph.vertices[groups], changed))
    return Outbox(mail.kept, parcels, (bool(changed.any()), has_joined))


def _mended(machine: Machine, mail: Mail, own: OwnConstraints) -> Outbox:
    groups, changed = own.groups.copy(), np.zeros(len(own.groups), bool)
    leaders, changed[mail.kept] = mail.received["mended"].columns
    groups[mail.kept] = FIRST_MENDED_GROUP + leaders.astype(np.int64)
    return Outbox(Mended(own._replace(groups=groups), changed), report=len(own.sources.values))


def _kept_groups(machine: Machine, state: Mended, view: View) -> Outbox:
    """A cheaper initial clustering may have parted a group since."""
    own = state.constraints
    parts = own.groups << 31 | view.labels[: len(own.groups)]
    return Outbox(own._replace(groups=np.where(own.groups == NO_GROUP, NO_GROUP, parts)))


def _send_regrouped(
    machine: Machine, mail: Mail, block: Block, view: View, state: Mended
) -> Outbox:
    destinations = with_ghosts(mail.kept, mail.received["destinations"])
    kept, parcels, _ = send_subgraphs(machine, block, view.labels, destinations)
    leaving = np.flatnonzero(destinations[: block.size] >= 0)
    changed, _ = address(machine, destinations[leaving], state.changed[leaving])
    parcels = {**parcels, **send_constraints(machine, block, state.constraints, destinations)}
    return Outbox(kept, {**parcels, "changed": changed})


def _anneal(
    machine: Machine, mail: Mail, unit: int, sweeps: float, arcs: float, seed: int, clock: Clock
) -> Outbox:
    """The work is at most that of these sweeps over so many arcs."""
    subgraph = receive_subgraph(machine, mail, unit)
    (changed,), labels = mail.received["changed"].columns, subgraph.labels.copy()
    if changed.any():
        near = _around(subgraph.graph, labels, changed, arcs)
        constraints = receive_constraints(mail, subgraph.vertices)
        chosen, graph, start, constraints = _part(subgraph, constraints, np.where(near, 0, -1))
        found = quench(graph, start, constraints)
        if sweeps and sweeps * arcs >= FEWEST_SWEEPS * len(graph.neighbors):
            sweeps *= min(1, arcs / sweep_work(graph))
            found = improve(graph, found, sweeps, derive(seed, machine.number), clock, constraints)
        labels[chosen] = chosen[found]
    return Outbox(mail.kept, _views(mail, subgraph, labels))


def _part(
    subgraph: Subgraph, constraints: Constraints, parts: np.ndarray
) -> tuple[np.ndarray, Csr, np.ndarray, Constraints]:
    """The vertices whose part is not -1, the edges within each part, the labels and constraints."""
    chosen, places = np.flatnonzero(parts >= 0), np.cumsum(parts >= 0, dtype=np.int32) - 1
    graph = induced(subgraph.graph, chosen.astype(np.int32), parts.astype(np.int32), places)
    labels = places[smallest_member(subgraph.labels)[chosen]]
    return chosen, graph, labels, restricted(constraints, chosen)


def _views(mail: Mail, subgraph: Subgraph, labels: np.ndarray) -> dict[str, Parcel]:
    rows = view_rows(subgraph.vertices, subgraph.degrees, subgraph.graph.weights, labels)
    return {"views": Parcel(mail.received["members"].bounds, tuple(rows))}


@kernel
def _around(graph: Csr, labels: np.ndarray, changed: np.ndarray, most_arcs: float) -> np.ndarray:
    """Whether each vertex's cluster has changed, or is a few attracting pairs away from one."""
    reached = np.zeros(len(labels), np.bool_)
    for vertex, label in enumerate(labels):
        reached[label] |= changed[vertex]
    for hop in range(HOPS):
        further, arcs = reached.copy(), 0
        for vertex, label in enumerate(labels):
            if reached[label]:
                for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                    further[labels[graph.neighbors[arc]]] |= attracts(graph, vertex, arc)
        for vertex, label in enumerate(labels):
            arcs += further[label] * (graph.offsets[vertex + 1] - graph.offsets[vertex])
        if hop > 0 and arcs > most_arcs:
            break
        reached = further
    return reached[labels]
