"""Where the search starts: the atoms, a given clustering, and which vertices may move."""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.paper.stages.clustering import ALONE, Clustering, View, margins_and_credits, settle


def pin(graph: Graph, atoms: Clustering) -> Held:
    """Whether each own vertex and ghost belongs to an atom. One round.

    A vertex that its component does not attract on balance, as with repelling scores, is left out.
    """
    mail = graph.engine.round("precluster/atoms", _send_pins, graph.blocks, atoms.views)
    return graph.engine.local(_with_ghost_pins, mail)


def given_clustering(graph: Graph) -> Clustering:
    """The input's own clustering. A vertex that it does not list is alone."""
    return settle(graph, "load/initial", _given_keys, graph.names)


def around_atoms(graph: Graph, given: Clustering, atoms: Clustering, pinned: Held) -> Clustering:
    """The given clustering, with each atom taken out whole."""
    return settle(graph, "precluster/initial", _start_keys, given.views, atoms.views, pinned)


def _send_pins(machine: Machine, block: Block, atoms: View) -> Outbox:
    pinned = margins_and_credits(block, block.affinity, atoms)[0] > 0
    return Outbox(pinned, {"pinned": to_ghosts(block, pinned)})


def _with_ghost_pins(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(with_ghosts(mail.kept, mail.received["pinned"]))


def _given_keys(block: Block, names: Names) -> np.ndarray:
    return np.where(names.listed, names.clusters, ALONE)


def _start_keys(block: Block, given: View, atoms: View, pinned: np.ndarray) -> np.ndarray:
    return np.where(pinned, ~atoms.labels, given.labels)[: block.size].astype(np.int64)
