"""Find the clusters that annealing could still change, so that the effort goes to them."""

import numpy as np

from mpc_cc.graph.block import repulsion
from mpc_cc.graph.csr import Csr
from mpc_cc.objective.cost import typical_value
from mpc_cc.runtime.jit import kernel

FIRM_LEAD = 2.5
"""In typical values. A vertex that would lose more by its best move is held firmly."""

FIRM_SHARE = 0.3
"""In a large cluster, the lead must also be this share of the vertex's margin."""

STRONG_PAIR = 1.5
"""In typical values: what a pair within a tight group may be worth."""

OVERLAP_SHARE = 0.5
"""Clusters overlap where one pulls a firm member of the other this strongly, beside its own.

No single move gains there, but moving the whole overlap may.
"""

SPARSE_SHARE = 0.3
"""A cluster that pays for this share of its pairs as absent ones may gain by a split."""


@kernel
def unsettled(graph: Csr, labels: np.ndarray) -> np.ndarray:
    """Whether each vertex's cluster is sparse, holds a vertex loosely, or draws one from outside.

    A cluster with no disagreement at all is settled, however small.
    """
    offsets, neighbors, affinity, unit, weights = graph
    size, typical = len(labels), typical_value(graph)
    masses, pulls, margins = np.zeros((3, size), np.int64)
    for vertex, label in enumerate(labels):
        masses[label] += weights[vertex]
    loose, disagrees = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    density = np.zeros(size)  # above 0 where the cluster is dense
    for vertex, own in enumerate(labels):
        push, arcs = unit * weights[vertex], range(offsets[vertex], offsets[vertex + 1])
        absent = paid = push * (masses[own] - weights[vertex])
        for arc in arcs:
            head = neighbors[arc]
            pulls[labels[head]] += affinity[arc]
            if labels[head] == own:
                paid -= min(affinity[arc], repulsion(graph, vertex, head))
            elif affinity[arc] > repulsion(graph, vertex, head):
                disagrees[own] = True
        own_pull, pulls[own] = pulls[own], 0
        margin = own_pull - absent
        margins[vertex] = margin
        disagrees[own] |= paid > 0
        density[own] += SPARSE_SHARE * absent - paid
        rival = min(margin - FIRM_LEAD * typical, (1 - FIRM_SHARE) * margin)
        loose[own] |= rival < 0 and weights[vertex] > 0
        for arc in arcs:
            label = labels[neighbors[arc]]
            draws = pulls[label] > 0 and pulls[label] - push * masses[label] > rival
            overlaps = rival > 0 and pulls[label] > OVERLAP_SHARE * own_pull
            if draws or overlaps:
                loose[own] = loose[label] = True
            pulls[label] = 0
    fringed = _has_fringe(labels, margins, weights, typical)
    return (disagrees & (loose | fringed | (density < 0)))[labels]


@kernel
def _has_fringe(
    labels: np.ndarray, margins: np.ndarray, weights: np.ndarray, typical: float
) -> np.ndarray:
    """Whether each cluster has so many weak members that they may be held only by one another."""
    highest, weak = np.zeros((2, len(labels)), np.int64)
    for vertex, label in enumerate(labels):
        highest[label] = max(highest[label], margins[vertex])
    lowest = highest.copy()
    for vertex, label in enumerate(labels):
        if weights[vertex] > 0 and margins[vertex] < FIRM_SHARE * highest[label]:
            weak[label] += 1
            lowest[label] = min(lowest[label], margins[vertex])
    return lowest < (weak - 1) * STRONG_PAIR * typical
