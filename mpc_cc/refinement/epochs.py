"""An epoch of refinement. Five rounds: two to regroup, then out, back, and on to the ghosts.

Edges between machines stay cut while each anneals its subgraph, so the gains add up exactly.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, measured, share
from mpc_cc.refinement.effort import Task
from mpc_cc.refinement.placement import own_destinations, tell_ghosts
from mpc_cc.refinement.regrouping import missed_gain, regroup
from mpc_cc.refinement.subgraphs import receive_subgraph, send_subgraphs
from mpc_cc.refinement.within_machine import refine_subgraph
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.jit import kernel

GATHERED_BYTES = 32 << 20
"""One core anneals this much in less time than the rounds of further epochs would take."""


def refine_once(
    graph: Graph, clustering: Clustering, task: Task, clock: Clock, again: bool = False
) -> tuple[Clustering, bool]:
    """A clustering that costs no more, and whether another epoch promises enough.

    It may leave the preclustering's constraints. `again` says that every cluster has been
    annealed, so that only those with a near move to another need to travel.
    """
    engine, blocks, views, effort = graph.engine, graph.blocks, clustering.views, task.effort
    retire = again and effort.retires
    places, together = regroup(graph, views, derive(task.seed, "regroup"), retire, GATHERED_BYTES)
    mail = engine.round("refine/move", _send_clusters, places, blocks, views)
    stage = "refine/anneal" if task.search is None else task.search.stage
    sweeps = effort.sweeps if together else effort.epoch_sweeps
    mail = engine.round(stage, _anneal, mail, graph.unit, task, sweeps, clock)
    mail = engine.round("refine/labels", _take_back_and_tell, mail, blocks, views, places)
    refined = measured(graph, mail)
    enough = effort.least_gain * refined.cost
    if together or refined.cost == 0 or (again and clustering.cost - refined.cost < enough):
        return refined, False
    if again:
        return refined, True
    return refined, missed_gain(graph, refined.views, places, mail) >= enough


def _send_clusters(machine: Machine, mail: Mail, block: Block, view: View) -> Outbox:
    return send_subgraphs(machine, block, view.labels, own_destinations(machine, mail, block))


def _anneal(
    machine: Machine, mail: Mail, unit: int, task: Task, sweeps: float, clock: Clock
) -> Outbox:
    vertices, degrees, labels, graph = receive_subgraph(machine, mail, unit)
    if len(vertices):
        task = task._replace(seed=derive(task.seed, machine.number))
        labels = refine_subgraph(graph, labels, task, sweeps, clock)
    rows = view_rows(vertices, degrees, graph.weights, labels)
    return Outbox(mail.kept, {"views": Parcel(mail.received["members"].bounds, tuple(rows))})


def take_back(machine: Machine, mail: Mail, block: Block, view: View) -> Outbox:
    own = View(*(column[: block.size].copy() for column in view))
    for column, returned in zip(own, mail.received["views"].columns):
        column[mail.kept] = returned
    return share(block, own)


def _take_back_and_tell(
    machine: Machine, mail: Mail, block: Block, view: View, places: Mail
) -> Outbox:
    """Ghosts learn where their owners went only now, which spares a round before the move."""
    own, labels, _ = take_back(machine, mail, block, view)
    return Outbox(own, {**labels, **tell_ghosts(machine, places, block).send})


@kernel
def view_rows(
    vertices: np.ndarray, degrees: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> View:
    """A row for each vertex. `labels` are positions among them."""
    count = len(labels)
    clusters = np.zeros((count, 5), np.int32)  # name, mass, size, lowest and highest degree
    for place, label in enumerate(labels):
        if clusters[label, 2] == 0:
            clusters[label, 0], clusters[label, 3] = vertices[place], degrees[place]
        clusters[label, 1] += weights[place]
        clusters[label, 2] += 1
        clusters[label, 3] = min(clusters[label, 3], degrees[place])
        clusters[label, 4] = max(clusters[label, 4], degrees[place])
    names, masses = np.empty(count, np.int32), np.empty(count, np.int32)
    sizes, spans = np.empty(count, np.int32), np.empty((count, 2), np.int32)
    for place, label in enumerate(labels):
        names[place], masses[place] = clusters[label, 0], clusters[label, 1]
        sizes[place] = clusters[label, 2]
        spans[place, 0], spans[place, 1] = clusters[label, 3], clusters[label, 4]
    return View(names, masses, sizes, spans)
