"""Settle clusters that some optimal clustering is sure to have, and take them out.

Take any clustering, remove the members of K from it, and make K a cluster. That costs no more if
each piece A of K gains from outsiders at most half of what ties A to the rest of K. With h the
size of K halved and rounded up, two tests ensure it:

- A member's h weakest ties inside K add up to twice its attraction to outsiders, or more. This
  covers the pieces with up to half of K.
- No outsider gains by joining more than half of K. This covers the one larger piece.

The step keeps the clusters that were settled before, so each may ignore those.
"""

import numpy as np

from mpc_cc.certificate.problem import Arcs, Problem, arcs_of
from mpc_cc.graph.partitions import group_by
from mpc_cc.runtime.jit import kernel

PASSES = 4  # a settled cluster may free its rivals; later passes find few


def settled_vertices(problem: Problem, labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`known` marks the vertices whose pairs, and whose cluster's members, are all here."""
    arcs = arcs_of(problem, np.ones(len(problem.values), bool))
    return _settle(problem, arcs, labels, known)


@kernel
def _settle(problem: Problem, arcs: Arcs, labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    size = len(labels)
    bounds, order = group_by(labels, size)
    settled, waiting = np.zeros(size, np.bool_), np.ones(size, np.bool_)
    for vertex in range(size):
        waiting[labels[vertex]] &= known[vertex]
    ties, outsiders = np.empty(size, np.int64), np.zeros((size, 4), np.int64)
    stale = waiting.copy()
    for _ in range(PASSES):
        for label in range(size):
            if not (waiting[label] and stale[label]) or bounds[label] == bounds[label + 1]:
                continue
            stale[label] = False
            members = order[bounds[label] : bounds[label + 1]]
            if _holds_together(problem, arcs, labels, settled, members, ties) and _repels_outsiders(
                problem, arcs, labels, settled, members, outsiders
            ):
                waiting[label] = False
                for member in members:
                    settled[member] = True
                    for arc in range(arcs.offsets[member], arcs.offsets[member + 1]):
                        stale[labels[arcs.neighbors[arc]]] = True
    return settled


@kernel
def _holds_together(
    problem: Problem,
    arcs: Arcs,
    labels: np.ndarray,
    settled: np.ndarray,
    members: np.ndarray,
    ties: np.ndarray,
) -> bool:
    offsets, neighbors, pairs = arcs
    weights, half, mass = problem.weights, (len(members) + 1) // 2, 0
    for member in members:
        mass += weights[member]
    for member in members:
        outside, inside, attracting, absent_mass = 0, 0, 0, mass - weights[member]
        for arc in range(offsets[member], offsets[member + 1]):
            other, value = neighbors[arc], problem.values[pairs[arc]]
            if labels[other] != labels[member]:
                outside += 0 if settled[other] else max(value, 0)
                continue
            absent_mass -= weights[other]
            if value > 0:
                ties[attracting], attracting = value, attracting + 1
            else:
                inside += value
        if len(members) == 1:
            return outside == 0
        inside -= problem.unit * weights[member] * absent_mass
        weakest = half - (len(members) - 1 - attracting)  # of those that attract
        if weakest <= 0:
            return False
        if inside + weakest * ties[:attracting].min() < 2 * outside:
            ties[:attracting].sort()
            if inside + ties[:weakest].sum() < 2 * outside:
                return False
    return True


_ATTRACTION, _ATTRACTED, _LISTED, _MILDEST = range(4)  # of an outsider's pairs with the cluster


@kernel
def _repels_outsiders(
    problem: Problem,
    arcs: Arcs,
    labels: np.ndarray,
    settled: np.ndarray,
    members: np.ndarray,
    outsiders: np.ndarray,
) -> bool:
    """`outsiders` is scratch space, which is zero before and after."""
    offsets, neighbors, pairs = arcs
    lightest, repels = problem.weights[members[0]], True
    for member in members:
        lightest = min(lightest, problem.weights[member])
        for arc in range(offsets[member], offsets[member + 1]):
            other, value = neighbors[arc], problem.values[pairs[arc]]
            if labels[other] == labels[member] or settled[other]:
                continue
            if value > 0:
                outsiders[other, _ATTRACTION] += value
                outsiders[other, _ATTRACTED] += 1
            elif outsiders[other, _LISTED] == outsiders[other, _ATTRACTED]:
                outsiders[other, _MILDEST] = -value
            else:
                outsiders[other, _MILDEST] = min(outsiders[other, _MILDEST], -value)
            outsiders[other, _LISTED] += 1
    for member in members:
        for other in neighbors[offsets[member] : offsets[member + 1]]:
            attracted, listed = outsiders[other, _ATTRACTED], outsiders[other, _LISTED]
            if attracted:
                mildest = problem.unit * problem.weights[other] * lightest
                if listed == len(members):
                    mildest = outsiders[other, _MILDEST]
                elif listed > attracted:
                    mildest = min(mildest, outsiders[other, _MILDEST])
                repelling = max(len(members) // 2 + 1 - attracted, 0)
                repels &= outsiders[other, _ATTRACTION] <= repelling * mildest
            for column in range(4):
                outsiders[other, column] = 0
    return repels
