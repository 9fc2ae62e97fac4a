"""An epoch of refinement. Six rounds: three to regroup, then out, back, and on to the ghosts.

Edges between machines stay cut while each anneals its guests, so the gains add up exactly.
"""

import math

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.mpc.halo import with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel
from mpc_cc.objective.cost import cheaper_per_region
from mpc_cc.refinement.annealing.improve import descend
from mpc_cc.refinement.annealing.parts import anneal
from mpc_cc.refinement.regrouping import regroup
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.jit import kernel
from mpc_cc.stages.clustering import Clustering, View, measured, share
from mpc_cc.stages.guests import receive_guests, send_guests
from mpc_cc.stages.loading.graph import Graph

SWEEPS = {"quick": 0, "standard": 70, "thorough": 1500}
"""The effort, in full sweeps. With none, it is one descent to a local optimum."""

EPOCHS = {"quick": 2, "standard": 4, "thorough": 20}
"""With several machines. A lone machine holds everything, so it needs one."""


def schedule(machines: int, effort: str, timed: bool) -> tuple[float, float]:
    """How many epochs to run, and the sweeps of each. A time limit is used up."""
    if machines == 1:
        return 1, math.inf if timed else SWEEPS[effort]
    # Guests bring only the edges among them, so their sweeps are shorter.
    sweeps = 3 * SWEEPS[effort] / EPOCHS[effort]
    return math.inf if timed else EPOCHS[effort], sweeps


def refine_once(
    graph: Graph,
    clustering: Clustering,
    sweeps: float,
    seed: int,
    clock: Clock,
    steady: bool = False,
) -> Clustering:
    """A clustering that costs no more. It may leave the preclustering's constraints.

    Changes that gain nothing open new ways for the next epoch. `steady` undoes them.
    """
    engine, blocks, views = graph.engine, graph.blocks, clustering.views
    mail = regroup(graph, views, derive(seed, "regroup"))
    mail = engine.round("refine/move", _send_clusters, mail, blocks, views)
    mail = engine.round("refine/anneal", _anneal, mail, graph.unit, sweeps, seed, clock, steady)
    return measured(graph, engine.round("refine/labels", _take_back, mail, blocks, views))


def _send_clusters(machine: Machine, mail: Mail, block: Block, view: View) -> Outbox:
    destinations = with_ghosts(mail.kept, mail.received["destinations"])
    return send_guests(machine, block, view.labels, destinations)


def _anneal(
    machine: Machine, mail: Mail, unit: int, sweeps: float, seed: int, clock: Clock, steady: bool
) -> Outbox:
    vertices, degrees, labels, graph = receive_guests(machine, mail, unit)
    seed = derive(seed, "anneal", machine.number)
    if sweeps == 0 or clock.expired:
        labels = descend(graph, labels, seed)
    else:
        found = anneal(graph, labels, sweeps, seed, clock)
        labels = cheaper_per_region(graph, labels, found) if steady else found
    rows = view_rows(vertices, degrees, graph.weights, labels)
    return Outbox(mail.kept, {"views": Parcel(mail.received["guests"].bounds, tuple(rows))})


def _take_back(machine: Machine, mail: Mail, block: Block, view: View) -> Outbox:
    own = View(*(column[: block.size].copy() for column in view))
    for column, returned in zip(own, mail.received["views"].columns):
        column[mail.kept] = returned
    return share(block, own)


@kernel
def view_rows(
    vertices: np.ndarray, degrees: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> View:
    """A row for each guest. `labels` are the guests' own numbers."""
    count = len(labels)
    clusters = np.zeros((count, 5), np.int32)  # name, mass, size, lowest and highest degree
    for guest, label in enumerate(labels):
        if clusters[label, 2] == 0:
            clusters[label, 0], clusters[label, 3] = vertices[guest], degrees[guest]
        clusters[label, 1] += weights[guest]
        clusters[label, 2] += 1
        clusters[label, 3] = min(clusters[label, 3], degrees[guest])
        clusters[label, 4] = max(clusters[label, 4], degrees[guest])
    names, masses = np.empty(count, np.int32), np.empty(count, np.int32)
    sizes, spans = np.empty(count, np.int32), np.empty((count, 2), np.int32)
    for guest, label in enumerate(labels):
        names[guest], masses[guest] = clusters[label, 0], clusters[label, 1]
        sizes[guest] = clusters[label, 2]
        spans[guest, 0], spans[guest, 1] = clusters[label, 3], clusters[label, 4]
    return View(names, masses, sizes, spans)
