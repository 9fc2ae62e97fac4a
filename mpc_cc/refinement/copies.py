"""Put each copy of a record, a vertex that weighs nothing, in its original's cluster."""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, settle


def with_copies(graph: Graph, clustering: Clustering) -> Clustering:
    """It costs no more: a copy repels nothing, and its only pair attracts."""
    if graph.objective.coverage != "buckets":
        return clustering
    return settle(graph, "search/copies", _keys, clustering.views)


def _keys(block: Block, view: View) -> np.ndarray:
    keys = view.labels[: block.size].astype(np.int64)
    copies = np.flatnonzero(block.weights[: block.size] == 0)
    keys[copies] = view.labels[block.neighbors[block.offsets[copies]]]
    return keys
