"""The main table: each vertex and its cluster. No round."""

from collections import Counter

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block, keeps_arcs
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, margins_and_credits
from mpc_cc.review.audit import audit, require_agreement
from mpc_cc.review.names import Listing


def assignment(
    graph: Graph, clustering: Clustering, with_centrality: bool = False
) -> tuple[Held, Counter[int]]:
    """The listing, and how many clusters there are of each size."""
    held = graph.engine.local(_list, graph.blocks, clustering.views, with_centrality)
    sizes, audits = zip(*held.reports)
    require_agreement(graph, clustering, audits)
    return held, sum(sizes, Counter())


def assignment_listing(vertices: np.ndarray, labels: np.ndarray) -> dict[str, Listing]:
    return {"assignment": Listing({"id": vertices, "cluster_id": labels}, {})}


def count_sizes(sizes: np.ndarray) -> Counter[int]:
    counts = np.bincount(sizes)
    return Counter({int(size): int(counts[size]) for size in np.flatnonzero(counts) if size})


def _list(machine: Machine, block: Block, view: View, with_centrality: bool) -> Outbox:
    vertices, labels = block.vertices[: block.size], view.labels[: block.size]
    sizes = count_sizes(view.sizes[: block.size][labels == vertices])
    margins, credits = margins_and_credits(block, block.affinity, view)
    listings = assignment_listing(vertices, labels)
    if with_centrality:
        listings |= {
            "centrality": Listing({}, {"centrality": margins}),
            "hubs": _of_hubs(block, view),
        }
    return Outbox(listings, report=(sizes, audit(block, view, int(credits.sum()))))


def _of_hubs(block: Block, view: View) -> Listing:
    """A record's centrality is its margin. A hub's lacks the arcs that only this machine stores."""
    is_hub = block.degrees > HUB_DEGREE
    arcs = np.flatnonzero(is_hub[block.neighbors] if is_hub.any() else ())
    tails, heads = np.searchsorted(block.offsets, arcs, "right") - 1, block.neighbors[arcs]
    unseen = ~keeps_arcs(block.degrees[heads], block.degrees[tails])
    unseen &= view.labels[heads] == view.labels[tails]
    hubs, places = np.unique(heads[unseen], return_inverse=True)
    pulls = np.zeros(len(hubs), np.int64)
    np.add.at(pulls, places, block.affinity[arcs[unseen]])
    ids = {"id": block.vertices[hubs], "cluster_id": view.labels[hubs]}
    return Listing(ids, {"centrality": pulls})
