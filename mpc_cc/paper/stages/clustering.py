"""A clustering across machines, and how new labels settle into one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, keeps_arc
from mpc_cc.graph.keys import distinct
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.runtime.jit import kernel
from mpc_cc.runtime.threads import in_ranges

ALONE = np.iinfo(np.int64).min
"""The key of a vertex that shares its cluster with no other."""

MEMBER_SUMS = 2
"""The columns of `members` that are summed: the size and the mass."""


class View(NamedTuple):
    """What one machine knows of a clustering."""

    labels: np.ndarray  # int32, own vertices and ghosts: the cluster's smallest vertex
    masses: np.ndarray  # int32, own vertices and ghosts: the total weight of its members
    sizes: np.ndarray  # int32, own vertices: how many members it has
    spans: np.ndarray  # int32, own vertices: the cluster's lowest and highest degree


@dataclass(frozen=True)
class Clustering:
    views: Held  # View
    cost: int  # under the input's own weights, in the graph's units


def settle(
    graph: Graph, stage: str, keys: Callable[..., np.ndarray], *arguments: Any
) -> Clustering:
    """Make a clustering of the int64 keys that keys(block, *arguments) gives the own vertices.

    An aggregation names and counts each cluster, and one round tells the ghosts.
    """
    mail = aggregate(
        graph.engine, stage, MEMBER_SUMS, _keyed_members, graph.blocks, keys, *arguments
    )
    return measured(graph, graph.engine.round(stage, _share_totals, graph.blocks, mail))


def measured(graph: Graph, mail: Held) -> Clustering:
    """The clustering whose rows `share` has sent, with its exact cost."""
    views = graph.engine.local(_measure, graph.blocks, mail)
    clustering = Clustering(views, graph.attraction - sum(views.reports) // 2)
    graph.engine.note_cost(graph.cost_of(clustering.cost))
    return clustering


def members(block: Block, keys: np.ndarray) -> Partials:
    """The rows from which an aggregation works out each key's cluster."""
    rows = np.flatnonzero(keys != ALONE).astype(np.int32)
    return Partials(keys[rows], _member_rows(block, rows), rows)


def share(block: Block, own: View) -> Outbox:
    return Outbox(own, {"labels": to_ghosts(block, own.labels, own.masses)})


def shared_view(mail: Mail) -> View:
    """The whole view, after `share`."""
    (labels, masses, sizes, spans), ghosts = mail.kept, mail.received["labels"]
    return View(with_ghosts(labels, ghosts, 0), with_ghosts(masses, ghosts, 1), sizes, spans)


def local_labels(block: Block, labels: np.ndarray) -> np.ndarray:
    """Labels that are below their array's length, so that they can index scratch space."""
    return labels if len(block.owners) == 2 else distinct(labels.astype(np.int64))[1]


def margins_and_credits(
    block: Block, affinity: np.ndarray, view: View
) -> tuple[np.ndarray, np.ndarray]:
    """Each own vertex's margin over the arcs it stores, and its credit.

    Credits count an edge that a hub does not store twice at its other end. So those of a cluster
    add up to exactly twice what it saves.
    """
    margins, credits = np.zeros(block.size, np.int64), np.zeros(block.size, np.int64)
    in_ranges(_margins, block.size, len(affinity) // 2, block, affinity, view, margins, credits)
    return margins, credits


@kernel
def _margins(
    begin: int,
    end: int,
    block: Block,
    affinity: np.ndarray,
    view: View,
    margins: np.ndarray,
    credits: np.ndarray,
) -> None:
    offsets, neighbors, degrees, labels = block.offsets, block.neighbors, block.degrees, view.labels
    for vertex in range(begin, end):
        if view.sizes[vertex] == 1:
            continue
        label, inside, unseen = labels[vertex], 0, 0
        arcs = range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1]))
        for arc in arcs:
            inside += affinity[arc] * (labels[np.uint32(neighbors[arc])] == label)
        if not keeps_arc(view.spans[vertex, 1], degrees[vertex]):
            for arc in arcs:
                head = neighbors[arc]
                if labels[head] == label and not keeps_arc(degrees[head], degrees[vertex]):
                    unseen += affinity[arc]
        weight = block.weights[vertex]
        margins[vertex] = inside - block.unit * weight * (view.masses[vertex] - weight)
        credits[vertex] = margins[vertex] + unseen


def _keyed_members(
    machine: Machine, block: Block, keys: Callable[..., np.ndarray], *arguments: Any
) -> Partials:
    return members(block, keys(block, *arguments))


def _share_totals(machine: Machine, block: Block, mail: Mail) -> Outbox:
    return share(block, own_view(block, *totals(mail)))


def _measure(machine: Machine, block: Block, mail: Mail) -> Outbox:
    view = shared_view(mail)
    return Outbox(view, report=int(margins_and_credits(block, block.affinity, view)[1].sum()))


@kernel
def _member_rows(block: Block, rows: np.ndarray) -> np.ndarray:
    values = np.empty((len(rows), 5), np.int64)
    for row, vertex in enumerate(rows):
        values[row, 0], values[row, 1] = 1, block.weights[vertex]
        values[row, 2] = block.first + vertex
        values[row, 3], values[row, 4] = block.degrees[vertex], -block.degrees[vertex]
    return values


@kernel
def own_view(block: Block, sums: np.ndarray, rows: np.ndarray) -> View:
    """The own vertices' part of a view, from the totals of `members`."""
    labels, masses = block.vertices[: block.size].copy(), block.weights[: block.size].copy()
    sizes, spans = np.ones(block.size, np.int32), np.empty((block.size, 2), np.int32)
    for vertex in range(block.size):
        spans[vertex, 0] = spans[vertex, 1] = block.degrees[vertex]
    for row, vertex in enumerate(rows):
        sizes[vertex], masses[vertex], labels[vertex] = sums[row, 0], sums[row, 1], sums[row, 2]
        spans[vertex, 0], spans[vertex, 1] = sums[row, 3], -sums[row, 4]
    return View(labels, masses, sizes, spans)
