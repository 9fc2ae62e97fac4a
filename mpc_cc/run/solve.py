"""From a loaded graph to its clustering, by the schedule: the search, then refinement."""

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.running import Options
from mpc_cc.paper.flipping import drive
from mpc_cc.paper.mpc import MpcModel, preclustered_start
from mpc_cc.paper.progress import Epoch, Progress
from mpc_cc.paper.stages.cheaper import cheaper
from mpc_cc.paper.stages.clustering import Clustering, View, settle
from mpc_cc.paper.stages.pivot import classic_pivot
from mpc_cc.paper.stages.preclustering.atoms import precluster
from mpc_cc.refinement.copies import with_copies
from mpc_cc.refinement.effort import Task
from mpc_cc.refinement.epochs import refine_once
from mpc_cc.refinement.search_within import SearchWithin
from mpc_cc.refinement.subgraphs import whole_graph
from mpc_cc.review.components import connected
from mpc_cc.run.schedule import Schedule
from mpc_cc.runtime.clock import Clock
from mpc_cc.spelling import option

SEARCH_SHARE = 0.5
"""Of a time limit, if refinement follows."""


def solve(
    graph: Graph,
    given: Clustering | None,
    options: Options,
    schedule: Schedule,
    clock: Clock,
    saved: Progress,
) -> Clustering:
    """The result costs no more than `given`, and differs from it only where that gains."""
    epoch, effort = saved.latest_epoch(), schedule.refinement
    if epoch is None:
        share = clock.share(SEARCH_SHARE if effort else 1)
        clustering = with_copies(graph, _search(graph, given, options, schedule, share, saved))
        if given is not None:
            clustering = cheaper(graph, given, clustering)
        epoch = Epoch(0, clustering, is_last=effort is None)
        saved.save_epoch(epoch)
    # The first epoch is run even if time is up: a descent is quick, and gains the most.
    while effort and not epoch.is_last and (epoch.done == 0 or not clock.expired):
        search = None
        if epoch.done == 0 and (passes := schedule.within_machines):
            search = SearchWithin(options, passes, graph.objective, graph.engine.budget)
        task = Task(effort, derive(options.seed, epoch.done), given is not None, search)
        clustering, promising = refine_once(graph, epoch.clustering, task, clock, epoch.done > 0)
        done = epoch.done + 1
        epoch = Epoch(done, clustering, is_last=not promising or done >= effort.epochs)
        saved.save_epoch(epoch)
    return epoch.clustering


def _search(
    graph: Graph,
    given: Clustering | None,
    options: Options,
    schedule: Schedule,
    clock: Clock,
    saved: Progress,
) -> Clustering:
    if passes := schedule.across_machines:
        options = schedule.across_options(options)
        start, pinned = preclustered_start(graph, options, given)
        return drive(MpcModel(graph, start, pinned, options, passes, clock, saved), options)
    if schedule.algorithm == "components":
        return connected(graph)
    if schedule.algorithm == "pivot":
        return classic_pivot(graph, options.seed)
    if graph.objective.full_weight != 1:
        raise InputError(
            f"{option('algorithm', 'sequential')} cannot weigh records, as "
            f"{graph.objective.coverage} input needs here. Use another algorithm, or pairs with "
            f"{option('coverage', 'complete')}"
        )
    atoms = precluster(graph, options)
    arguments = (atoms.views, atoms.pinned, given and given.views, options, clock)
    return settle(graph, "search/sequential", _sequential_keys, *arguments)


def _sequential_keys(
    block: Block,
    atoms: View,
    pinned: np.ndarray,
    given: View | None,
    options: Options,
    clock: Clock,
) -> np.ndarray:
    from mpc_cc.paper.sequential import sequential  # Other runs need not load its kernels.

    members = np.flatnonzero(pinned)
    leaders, labels = np.full((2, block.size), -1, np.int32)
    leaders[atoms.labels[members[::-1]]] = members[::-1]
    labels[members] = leaders[atoms.labels[members]]
    initial = None if given is None else given.labels
    return sequential(whole_graph(block), labels, options, initial, clock).astype(np.int64)
