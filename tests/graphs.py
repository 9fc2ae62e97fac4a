"""Small graphs on the embedded engine, for the tests of stages."""

import numpy as np

from mpc_cc.graph.rows import Rows
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.stages.loading.edges import Scale
from mpc_cc.stages.loading.graph import load_graph
from mpc_cc.stages.loading.numbering import channels
from mpc_cc.stages.loading.plan import InputSize, Plan


def load(edges, machines=1, scores=None, size=None, memory=None, given=()):
    """Vertices are 0 up to `size`. A pair's weight is 2 * score - 1."""
    edges = np.asarray(edges, np.int64).reshape(-1, 2)
    loops = np.arange(edges.max(initial=-1) + 1 if size is None else size)
    src, dst = (np.concatenate([column, loops]) for column in edges.T)
    if scores is not None:
        scores = np.concatenate([scores, np.ones(len(loops))])
    rows = Rows(src, dst, scores, np.arange(len(given)), np.asarray(given, np.int64))
    size, plan = InputSize(len(src), 0), Plan(machines, memory)
    return load_graph(EmbeddedEngine(), [channels(rows)], size, Scale(0.5, 0.0), plan)


def labels_of(graph, clustering):
    """The label of every vertex."""
    pairs = zip(graph.engine.values(graph.blocks), graph.engine.values(clustering.views))
    return np.concatenate([view.labels[: block.size] for block, view in pairs])
