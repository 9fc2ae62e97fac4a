"""The flip: raise the weight of the edges that clusterings cut. No round."""

from collections.abc import Sequence

import numpy as np

from mpc_cc.graph.block import Block, is_primary, repulsion
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.paper.stages.search.state import SearchSetup
from mpc_cc.runtime.jit import kernel


def flip(graph: Graph, pinned: Held, clusterings: Sequence[Clustering], beta: float) -> Held:
    """The SearchSetup of a search. Each machine reports the weight that it added."""
    views = [clustering.views for clustering in clusterings]
    if not views:
        return graph.engine.local(_unflipped, pinned)
    return graph.engine.local(_flip, graph.blocks, pinned, float(beta), *views)


def _unflipped(machine: Machine, pinned: np.ndarray) -> Outbox:
    return Outbox(SearchSetup(pinned, None), report=0)


def _flip(machine: Machine, block: Block, pinned: np.ndarray, beta: float, *views: View) -> Outbox:
    flipped = block.affinity.copy()
    added = sum(_raise_cut_edges(block, view.labels, beta, flipped) for view in views)
    return Outbox(SearchSetup(pinned, flipped), report=added)


@kernel
def _raise_cut_edges(block: Block, labels: np.ndarray, beta: float, flipped: np.ndarray) -> int:
    degrees, vertices, added = block.degrees, block.vertices, 0
    for vertex in range(block.size):
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            head = block.neighbors[arc]
            weight = block.affinity[arc] - repulsion(block, vertex, head)
            if weight > 0 and labels[head] != labels[vertex]:
                extra = int(beta * weight)
                flipped[arc] += extra
                added += extra * is_primary(
                    degrees[vertex], vertices[vertex], degrees[head], vertices[head]
                )
    return added
