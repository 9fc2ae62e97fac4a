"""Small graphs on the embedded engine, for the tests of stages."""

import numpy as np

from mpc_cc.graph.generators import planted
from mpc_cc.graph.rows import Kind, Rows
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.loading.graph import load_graph
from mpc_cc.objective.loading.numbering import channels
from mpc_cc.objective.loading.plan import InputSize, Plan
from mpc_cc.paper.stages.clustering import settle


def load(edges, machines=1, scores=None, size=None, memory=None, given=(), coverage="complete"):
    """Vertices are 0 up to `size`. A pair's weight is 2 * score - 1."""
    edges = np.asarray(edges, np.int64).reshape(-1, 2)
    loops = np.arange(edges.max(initial=-1) + 1 if size is None else size)
    src, dst = (np.concatenate([column, loops]) for column in edges.T)
    if scores is not None:
        scores = np.concatenate([scores, np.ones(len(loops))])
    rows = Rows(src, dst, scores, np.arange(len(given)), np.asarray(given, np.int64))
    settings = Settings(Kind.UNSCORED if scores is None else Kind.SIMILARITY, coverage)
    size, plan = InputSize(len(src), 0), Plan(machines, memory)
    return load_graph(EmbeddedEngine(), [channels(rows)], size, settings, plan)


def labels_of(graph, clustering):
    """The label of every vertex."""
    pairs = zip(graph.engine.values(graph.blocks), graph.engine.values(clustering.views))
    return np.concatenate([view.labels[: block.size] for block, view in pairs])


def value_matrix(graph):
    """What joining each pair of a graph with no hub earns, in fixed point."""
    blocks = graph.engine.values(graph.blocks)
    weights = np.concatenate([block.weights[: block.size] for block in blocks]).astype(np.int64)
    values = -graph.unit * np.outer(weights, weights)
    for block in blocks:
        tails = block.first + np.repeat(np.arange(block.size), np.diff(block.offsets))
        values[tails, block.vertices[block.neighbors]] += block.affinity
    np.fill_diagonal(values, 0)
    return values


def clustering_of(graph, labels):
    """A Clustering from a label for every vertex."""
    keys = np.asarray(labels, np.int64)
    return settle(graph, "test", lambda block: keys[block.first : block.first + block.size])


def noisy_clusters(seed, size=60, largest=9, inside=0.8, between=0.04):
    """The edges of planted clusters."""
    sizes = np.random.default_rng(seed).integers(1, largest + 1, size)
    sizes = np.diff(np.unique(np.cumsum([0, *sizes]).clip(max=size)))
    return planted(sizes, inside, between, seed)[0]


def with_hub(seed, size=1500):
    """Small clusters, and a last vertex next to most others: it does not store all its arcs."""
    edges = noisy_clusters(seed, size - 1, 5, between=0.5 / size)
    spokes = np.flatnonzero(np.random.default_rng(seed).random(size - 1) < 0.9)
    return np.concatenate([edges, np.column_stack([spokes, np.full(len(spokes), size - 1)])])


def random_scores(seed, count):
    """In steps that fixed point holds exactly."""
    return np.random.default_rng(seed).integers(4, 21, count) / 20
