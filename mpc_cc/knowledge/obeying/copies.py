"""Regroup the copies that their sources keep out of their original's cluster.

A copy, among buckets, has a pair with its original alone. So six identical documents in two shops
would be one cluster of two and four lone records. Copies weigh nothing, so it costs nothing to
put each shop's first such record together, and each shop's second.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import buckets
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, unsort
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.own_constraints import NO_GROUP, OwnConstraints
from mpc_cc.paper.stages.clustering import Clustering, View, settle


def regroup_copies(graph: Graph, clustering: Clustering, constraints: Held) -> Clustering:
    engine, views = graph.engine, clustering.views
    mail = engine.round("obey/copies", _send_stranded, graph.blocks, views, constraints)
    if not any(mail.reports):
        return clustering
    return settle(graph, "obey/copies", _keys, views, engine.round("obey/copies", _rank, mail))


def _send_stranded(machine: Machine, block: Block, view: View, own: OwnConstraints) -> Outbox:
    """A record that a label names stays as it is."""
    holders, sources = own.sources
    is_lone_copy = (block.weights[: block.size] == 0) & (view.sizes[: block.size] == 1)
    is_free = (np.bincount(holders, minlength=block.size) == 1) & (own.groups == NO_GROUP)
    rows = (is_lone_copy & is_free & (np.diff(block.offsets) == 1))[holders]
    copies, sources = holders[rows], sources[rows]
    homes = view.labels[block.neighbors[block.offsets[copies]]].astype(np.int64)
    destinations = buckets(0, homes, machine.count)
    parcel, order = address(machine, destinations, homes, sources, block.vertices[copies])
    return Outbox((copies, order), {"copies": parcel}, len(copies))


def _rank(machine: Machine, mail: Mail) -> Outbox:
    """A copy's key is its original's cluster, and its place among those of its source there."""
    senders, (homes, sources, vertices) = mail.received["copies"]
    order, places = np.lexsort((vertices, sources, homes)), np.arange(len(homes))
    starts = np.ones(len(homes), bool)
    starts[1:] = (np.diff(homes[order]) != 0) | (np.diff(sources[order]) != 0)
    ranks = np.empty(len(homes), np.int64)
    ranks[order] = places - np.maximum.accumulate(places * starts)
    return Outbox(mail.kept, {"keys": Parcel(senders, (ranks + 1 << 32 | homes,))})


def _keys(block: Block, view: View, mail: Mail) -> np.ndarray:
    copies, order = mail.kept
    keys = view.labels[: block.size].astype(np.int64)
    keys[copies] = unsort(mail.received["keys"].columns[0], order)
    return keys
