"""The pairs that a clustering disagrees with: listed ones, and PACE's edits."""

import numpy as np

from mpc_cc.graph.block import Block, attracts, is_primary, primary_arcs
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.partitions import group_by
from mpc_cc.mpc.broadcast import copies
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address, senders
from mpc_cc.objective.ladder.measures import Measures, scored_block
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.scores import Objective
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.names import Listing
from mpc_cc.runtime.jit import kernel, wide


def overruled(graph: Graph, clustering: Clustering) -> Held:
    """Attracting pairs that are cut, and repelling ones that are joined. No round."""
    arguments = (graph.blocks, graph.measures, clustering.views, graph.objective)
    return graph.engine.local(_list_overruled, *arguments)


def edits(graph: Graph, clustering: Clustering) -> Held:
    """The edges to delete and to add. In two rounds, machines learn their clusters' members."""
    engine, blocks, views = graph.engine, graph.blocks, clustering.views
    mail = engine.round("output/members", _send_members, blocks, views)
    mail = engine.round("output/members", _return_members, mail)
    return engine.local(_list_edits, mail, blocks, views)


def _ends(one: np.ndarray, other: np.ndarray) -> dict[str, np.ndarray]:
    return {"src": np.minimum(one, other), "dst": np.maximum(one, other)}


def _list_overruled(
    machine: Machine, block: Block, measures: Measures | None, view: View, objective: Objective
) -> Outbox:
    tails, heads, weights = primary_arcs(block)
    joined = view.labels[tails] == view.labels[heads]
    wrong = np.where(joined, weights < 0, weights > 0)
    ids = _ends(block.vertices[tails[wrong]], block.vertices[heads[wrong]])
    scores = objective.scores(primary_arcs(scored_block(block, measures))[2][wrong])
    values = {"score": scores.round(6), "joined": joined[wrong]}
    return Outbox({"overruled": Listing(ids, values)})


def _send_members(machine: Machine, block: Block, view: View) -> Outbox:
    rows = np.flatnonzero(view.sizes[: block.size] > 1)
    labels = view.labels[rows]
    homes = buckets(0, labels.astype(np.int64), machine.count)
    members, _ = address(machine, homes, labels, block.vertices[rows], block.degrees[rows])
    return Outbox(send={"members": members})


def _return_members(machine: Machine, mail: Mail) -> Outbox:
    members = mail.received["members"]
    clusters, codes = ranked(members.columns[0])
    bounds, order = group_by(codes, len(clusters))
    plan = copies(machine, bounds, senders(members)[order])
    return Outbox(send={"members": plan.items(bounds, *(c[order] for c in members.columns))})


def _list_edits(machine: Machine, mail: Mail, block: Block, view: View) -> Outbox:
    tails, heads, weights = primary_arcs(block)
    cut = (weights > 0) & (view.labels[tails] != view.labels[heads])
    labels, vertices, degrees = mail.received["members"].columns
    order = np.lexsort((vertices, labels))
    starts = np.searchsorted(labels[order], view.labels[: block.size])
    added = _absent_pairs(block, view.sizes, starts, vertices[order], degrees[order])
    deleted = block.vertices[tails[cut]], block.vertices[heads[cut]]
    ends = _ends(*(np.concatenate(column) for column in zip(deleted, added.T)))
    return Outbox({"edits": Listing(ends, {})})


@kernel
def _absent_pairs(
    block: Block, sizes: np.ndarray, starts: np.ndarray, members: np.ndarray, degrees: np.ndarray
) -> np.ndarray:
    """Pairs in one cluster that do not attract, each listed by the end that would store it."""
    pairs, count = np.empty((0, 2), np.int32), 0
    for counting in (True, False):
        pairs, count = np.empty((count, 2), np.int32), 0
        for vertex in np.flatnonzero(sizes[: block.size] > 1):
            number, arc, stop = (
                block.vertices[vertex],
                block.offsets[vertex],
                block.offsets[vertex + 1],
            )
            for row in range(starts[vertex], starts[vertex] + sizes[vertex]):
                member = members[row]
                while arc < stop and block.vertices[block.neighbors[arc]] < member:
                    arc += 1
                listed = arc < stop and block.vertices[block.neighbors[arc]] == member
                if listed and attracts(block, wide(vertex), arc):
                    continue
                if is_primary(block.degrees[vertex], number, degrees[row], member):
                    if not counting:
                        pairs[count, 0], pairs[count, 1] = number, member
                    count += 1
    return pairs
