"""The main table: each vertex and its cluster. No round."""

from collections import Counter

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.audit import audit, require_agreement
from mpc_cc.review.names import Listing


def assignment(graph: Graph, clustering: Clustering) -> tuple[Held, Counter[int]]:
    """The listing, and how many clusters there are of each size."""
    held = graph.engine.local(_list, graph.blocks, clustering.views)
    sizes, audits = zip(*held.reports)
    require_agreement(graph, clustering, audits)
    return held, sum(sizes, Counter())


def assignment_listing(vertices: np.ndarray, labels: np.ndarray) -> dict[str, Listing]:
    return {"assignment": Listing({"id": vertices, "cluster_id": labels}, {})}


def count_sizes(sizes: np.ndarray) -> Counter[int]:
    counts = np.bincount(sizes)
    return Counter({int(size): int(counts[size]) for size in np.flatnonzero(counts) if size})


def _list(machine: Machine, block: Block, view: View) -> Outbox:
    vertices, labels = block.vertices[: block.size], view.labels[: block.size]
    sizes = count_sizes(view.sizes[: block.size][labels == vertices])
    return Outbox(assignment_listing(vertices, labels), report=(sizes, audit(block, view)))
