"""Where the search starts: a given clustering, with the atoms taken out."""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.paper.stages.clustering import ALONE, Clustering, View, settle


def given_clustering(graph: Graph) -> Clustering:
    """The input's own clustering. A vertex that it does not list is alone."""
    return settle(graph, "load/initial", _given_keys, graph.names)


def around_atoms(graph: Graph, given: Clustering, atoms: Clustering, pinned: Held) -> Clustering:
    """The given clustering, with each atom taken out whole."""
    return settle(graph, "precluster/initial", _start_keys, given.views, atoms.views, pinned)


def _given_keys(block: Block, names: Names) -> np.ndarray:
    return np.where(names.listed, names.clusters, ALONE)


def _start_keys(block: Block, given: View, atoms: View, pinned: np.ndarray) -> np.ndarray:
    return np.where(pinned, ~atoms.labels, given.labels)[: block.size].astype(np.int64)
