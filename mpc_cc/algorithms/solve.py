"""From a loaded graph to its clustering: the chosen algorithm, then refinement."""

import numpy as np

from mpc_cc.algorithms.checkpoints import NoCheckpoints
from mpc_cc.algorithms.flipping import drive
from mpc_cc.algorithms.mpc import MpcModel
from mpc_cc.algorithms.options import Options
from mpc_cc.errors import InputError
from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.refinement.epochs import refine_once, schedule
from mpc_cc.runtime.clock import Clock
from mpc_cc.stages.cheaper import cheaper
from mpc_cc.stages.clustering import Clustering, View, settle
from mpc_cc.stages.copies import with_copies
from mpc_cc.stages.guests import whole_graph
from mpc_cc.stages.loading.graph import Graph
from mpc_cc.stages.pivot import classic_pivot
from mpc_cc.stages.preclustering.atoms import precluster
from mpc_cc.stages.preclustering.start import pin

SEARCH_SHARE = 0.5
"""Of a time limit, if refinement follows."""


def solve(
    graph: Graph, given: Clustering | None, options: Options, clock: Clock, saved: NoCheckpoints
) -> Clustering:
    """The result costs no more than `given`, and differs from it only where that gains."""
    refining = options.refine != "off"
    done, clustering = saved.latest_epoch() or (0, None)
    if clustering is None:
        share = clock.share(SEARCH_SHARE if refining else 1)
        clustering = with_copies(graph, _search(graph, given, options, share, saved))
        if given is not None:
            clustering = cheaper(graph, given, clustering)
        saved.save_epoch(0, clustering)
    if not refining:
        return clustering
    epochs, sweeps = schedule(graph.machines, options.refine, options.refines_until_time_is_up)
    # The first epoch is run even if time is up: a descent is quick, and gains the most.
    while done < epochs and (done == 0 or not (clock.expired or clustering.cost == 0)):
        seed = derive(options.seed, done)
        clustering = refine_once(graph, clustering, sweeps, seed, clock, steady=given is not None)
        done += 1
        saved.save_epoch(done, clustering)
    return clustering


def _search(
    graph: Graph, given: Clustering | None, options: Options, clock: Clock, saved: NoCheckpoints
) -> Clustering:
    if options.algorithm == "pivot":
        return classic_pivot(graph, options.seed)
    if options.algorithm == "sequential":
        if graph.objective.full_weight != 1:
            raise InputError(
                f"--algorithm sequential cannot weigh records, as {graph.objective.coverage} "
                "input needs here. Use another algorithm, or pairs with --coverage complete"
            )
        atoms = precluster(graph, options)
        start = (atoms.views, pin(graph, atoms), given and given.views)
        return settle(graph, "search/sequential", _sequential_keys, *start, options, clock)
    return drive(MpcModel(graph, options, given, clock, saved), options)


def _sequential_keys(
    block: Block,
    atoms: View,
    pinned: np.ndarray,
    given: View | None,
    options: Options,
    clock: Clock,
) -> np.ndarray:
    from mpc_cc.algorithms.sequential import sequential  # Other runs need not load its kernels.

    members = np.flatnonzero(pinned)
    leaders, labels = np.full((2, block.size), -1, np.int32)
    leaders[atoms.labels[members[::-1]]] = members[::-1]
    labels[members] = leaders[atoms.labels[members]]
    initial = None if given is None else given.labels
    return sequential(whole_graph(block), labels, options, initial, clock).astype(np.int64)
