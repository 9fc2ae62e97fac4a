"""What a machine does with the clusters that it has taken in."""

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.objective.cost import cheaper_per_region, judged
from mpc_cc.refinement.annealing.augmenting import augment
from mpc_cc.refinement.annealing.improve import descend, sweep_work
from mpc_cc.refinement.annealing.parts import anneal, induced
from mpc_cc.refinement.effort import Task
from mpc_cc.refinement.unsettled import unsettled
from mpc_cc.runtime.clock import Clock

SMALL_ARCS = 200_000
"""So few arcs are annealed whole: that takes little time, and settled is only a guess."""

MOST_UNSETTLED = 0.8
"""With a larger share of the arcs unsettled, leaving the others out saves nothing."""


def refine_subgraph(
    graph: Csr, labels: np.ndarray, task: Task, sweeps: float, clock: Clock
) -> np.ndarray:
    """Labels that cost no more."""
    found = augment(graph, descend(graph, labels, task.seed)).labels
    if not clock.expired and (sweeps > 0 or task.search is not None):
        found = _on_unsettled(graph, found, task, sweeps, clock)
    return cheaper_per_region(graph, labels, found) if task.steady else found


def _on_unsettled(
    graph: Csr, labels: np.ndarray, task: Task, sweeps: float, clock: Clock
) -> np.ndarray:
    if not task.effort.retires or len(graph.neighbors) <= SMALL_ARCS:
        return _search_and_anneal(graph, labels, task, sweeps, clock)
    wanted = unsettled(graph, labels)
    if np.diff(graph.offsets)[wanted].sum() > MOST_UNSETTLED * len(graph.neighbors):
        return _search_and_anneal(graph, labels, task, sweeps, clock)
    vertices, labels = np.flatnonzero(wanted).astype(np.int32), smallest_member(labels)
    places = np.cumsum(wanted, dtype=np.int32) - 1
    part = induced(graph, vertices, wanted.astype(np.int32), places)
    # A small graph gets extra effort, but a part should never take longer than the whole.
    sweeps *= min(1, sweep_work(graph) / sweep_work(part))
    found = _search_and_anneal(part, places[labels[vertices]], task, sweeps, clock)
    labels[vertices] = vertices[found]
    return labels


def _search_and_anneal(
    graph: Csr, labels: np.ndarray, task: Task, sweeps: float, clock: Clock
) -> np.ndarray:
    if len(graph.neighbors) == 0:
        return labels
    if task.search is not None:
        labels = task.search.improve(graph, labels, clock)
    if sweeps == 0:
        return labels
    labels = anneal(graph, labels, sweeps, derive(task.seed, "anneal"), clock)
    return labels if clock.expired else augment(graph, judged(graph, labels)).labels
