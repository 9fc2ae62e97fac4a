"""The review table of records: each one's margin, and the cluster that it likes next best.

A hub does not store all its arcs, so two aggregations find its figures: one sums its pull to each
cluster, and one picks the best of them.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block, attracts, primary_arcs, repulsions
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, local_labels
from mpc_cc.review.names import NOBODY, Listing
from mpc_cc.runtime.jit import kernel, wide

_NO_RIVAL = np.iinfo(np.int64).max


class Standings(NamedTuple):
    """A row per own vertex, in the units of the reported cost."""

    margins: np.ndarray
    rivals: np.ndarray  # the runner-up's label, or NOBODY if no other cluster has an edge to it
    rival_margins: np.ndarray  # the margin that it would have there, or NaN


def record_review(graph: Graph, clustering: Clustering) -> Held:
    engine, both, scale = graph.engine, (graph.blocks, clustering.views), graph.objective.scale
    mail = aggregate(engine, "output/hubs", 2, _hub_pulls, *both)
    mail = aggregate(engine, "output/hubs", 1, _hub_rivals, mail, *both, scale)
    return engine.local(_list, mail, *both, scale)


def stored_standings(block: Block, view: View, scale: int) -> Standings:
    """By the arcs that each vertex stores: all of them, unless it is a hub."""
    return _standings(block, view, local_labels(block, view.labels), scale)


def _own_hubs(block: Block) -> np.ndarray:
    return np.flatnonzero(block.degrees[: block.size] > HUB_DEGREE)


def _hub_pulls(machine: Machine, block: Block, view: View) -> Partials:
    tails, heads, weights = primary_arcs(block)
    hubs, others, weights = np.append(tails, heads), np.append(heads, tails), np.tile(weights, 2)
    rows = np.flatnonzero(block.degrees[hubs] > HUB_DEGREE)
    hubs, others, weights = hubs[rows], others[rows], weights[rows].astype(np.int64)
    keys = block.vertices[hubs].astype(np.int64) << 31 | view.labels[others]
    values = np.column_stack([weights + repulsions(block, hubs, others), weights > 0])
    return Partials(keys, values, (hubs, others, values[:, 0].copy()))


def _hub_rivals(machine: Machine, mail: Mail, block: Block, view: View, scale: int) -> Partials:
    sums, (hubs, others, affinity) = totals(mail)
    labels = view.labels[others]
    inside = labels == view.labels[hubs]
    pushes = block.unit * block.weights[hubs].astype(np.int64) * view.masses[others]
    losses = ((pushes - sums[:, 0]) / scale).astype(np.float32)
    bids = _sortable(losses.view(np.int32)).astype(np.int64) << 31 | labels
    bids[inside | (sums[:, 1] == 0)] = _NO_RIVAL
    own = _own_hubs(block)
    values = np.vstack([np.tile([0, _NO_RIVAL], (len(own), 1)), np.c_[affinity * inside, bids]])
    return Partials(block.vertices[np.append(own, hubs)].astype(np.int64), values)


def _sortable(bits: np.ndarray) -> np.ndarray:
    """From a float's bits to an integer that sorts as the float does, and back."""
    return bits ^ (bits >> 31 & 0x7FFFFFFF)


def _list(machine: Machine, mail: Mail, block: Block, view: View, scale: int) -> Outbox:
    margins, rivals, rival_margins = stored_standings(block, view, scale)
    hubs = _own_hubs(block)
    pulls, bids = totals(mail)[0][: len(hubs)].T
    losses = _sortable((bids >> 31).astype(np.int32)).view(np.float32)
    weights = block.weights[hubs].astype(np.int64)
    margins[hubs] = (pulls - block.unit * weights * (view.masses[hubs] - weights)) / scale
    rivals[hubs] = np.where(bids == _NO_RIVAL, NOBODY, bids & 0x7FFFFFFF)
    rival_margins[hubs] = np.where(bids == _NO_RIVAL, np.nan, 0 - losses)
    ids = {"id": block.vertices[: block.size], "cluster_id": view.labels[: block.size]}
    values = {"margin": margins, "runner_up_margin": rival_margins}
    return Outbox({"records": Listing({**ids, "runner_up_id": rivals}, values)})


@kernel
def _standings(block: Block, view: View, codes: np.ndarray, scale: int) -> Standings:
    offsets, neighbors, affinity, unit = block.offsets, block.neighbors, block.affinity, block.unit
    margins, rival_margins = np.empty(block.size), np.full(block.size, np.nan)
    rivals, pulls = np.full(block.size, NOBODY, np.int32), np.zeros(len(codes), np.int64)
    for vertex in range(block.size):
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            pulls[codes[neighbors[arc]]] += affinity[arc]
        weight = block.weights[vertex]
        push = unit * weight
        margins[vertex] = (pulls[codes[vertex]] - push * (view.masses[vertex] - weight)) / scale
        best = (-(1 << 62), 0)
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[arc]
            bid = (pulls[codes[head]] - push * view.masses[head], -wide(view.labels[head]))
            if attracts(block, vertex, arc) and codes[head] != codes[vertex] and bid > best:
                best, rivals[vertex], rival_margins[vertex] = bid, -bid[1], bid[0] / scale
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            pulls[codes[neighbors[arc]]] = 0
    return Standings(margins, rivals, rival_margins)
