"""Repair the clusters that break a constraint, on a graph that one machine holds.

Nothing here is random, and what becomes of one component depends on no other. So the outcome does
not depend on which clusters share a machine.
"""

from collections import Counter, defaultdict

import numpy as np

from mpc_cc.graph.block import repulsions
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.partitions import meet, smallest_member
from mpc_cc.objective.constraints import Constraints, Tags, clashing, holders_of, linked
from mpc_cc.objective.cost import margins
from mpc_cc.refinement.annealing.improve import quench
from mpc_cc.refinement.annealing.level import renumbered

CENTRAL_SHARE = 0.5
"""A record is central if its margin is at least this share of the mean in its cluster."""

SMALLEST_WITH_CENTRE = 3
"""Neither record of a cluster of two speaks for the other."""


def broken(constraints: Constraints, labels: np.ndarray) -> np.ndarray:
    """Some vertices of each cluster that holds a tag twice, or only a part of a group."""
    return np.append(clashing(constraints.tags, labels), np.flatnonzero(_torn(constraints, labels)))


def repair(
    graph: Csr, labels: np.ndarray, constraints: Constraints, yardstick: int, muted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Labels that obey, and groups to keep from now on.

    A yes about a central record holds for its cluster, which so becomes a group.
    The cheapest way to obey would be to pluck that record out, and nobody means that by a yes.
    """
    labels = _split(graph, labels, constraints)
    constraints = constraints._replace(groups=_with_clusters(graph, labels, constraints, muted))
    # A group that lies in several clusters starts alone.
    start = np.where(_torn(constraints, labels), len(labels) + constraints.groups, labels)
    start = renumbered(start.astype(np.int32), 2 * len(labels))[0]
    return quench(graph, start, constraints, yardstick), constraints.groups


def outvoted(constraints: Constraints, noes: Tags, labels: np.ndarray) -> np.ndarray:
    """The records whose yes links two clusters that as many noes keep apart.

    One answer in twenty is wrong, and a wrong yes would join the two at great cost. A no that
    shares a record with the yes counts half: it may only say that its other record is a stray.
    """
    groups, order = constraints.groups, np.argsort(noes.values, kind="stable")
    holders, firsts = holders_of(noes)[order], np.flatnonzero(np.diff(noes.values[order]) == 0)
    ends, torn = holders[np.column_stack([firsts, firsts + 1])], _torn(constraints, labels)
    ends = ends[np.isin(labels[ends], labels[torn]).all(axis=1)]
    # A group links any two clusters in which it has records, whichever yeses have formed it.
    shares, opposed = defaultdict[int, Counter[int]](Counter), defaultdict(list)
    for cluster, group in zip(labels[torn].tolist(), groups[torn].tolist()):
        shares[cluster][group] += 1
    for (one, other), no in zip(np.sort(labels[ends]).tolist(), groups[ends].tolist()):
        if one != other:
            opposed[one, other].append(no)
    muted: list[int] = []
    for (one, other), against in opposed.items():
        linking = shares[one].keys() & shares[other].keys()
        yeses = sum(max(shares[one][group], shares[other][group]) for group in linking)
        if yeses <= sum(1 if linking.isdisjoint(no) else 0.5 for no in against):
            muted += linking
    return np.isin(groups, muted)


def _torn(constraints: Constraints, labels: np.ndarray) -> np.ndarray:
    """Whether each vertex's group lies in several clusters."""
    groups, torn = constraints.groups, np.zeros(len(labels), bool)
    torn[groups[labels != labels[groups]]] = True
    return torn[groups]


def _split(graph: Csr, labels: np.ndarray, constraints: Constraints) -> np.ndarray:
    """Build each cluster that holds a tag twice afresh, from its best pairs down."""
    vertices, heads = np.arange(len(labels), dtype=np.int32), graph.neighbors
    clashes = np.isin(labels, labels[clashing(constraints.tags, labels)])
    tails = np.repeat(vertices, np.diff(graph.offsets))
    arcs = np.flatnonzero(clashes[tails] & (tails < heads) & (labels[tails] == labels[heads]))
    values = graph.affinity[arcs] - repulsions(graph, tails[arcs], heads[arcs])
    arcs = arcs[np.lexsort((heads[arcs], tails[arcs], -values))[: np.count_nonzero(values > 0)]]
    intact = np.where(clashes, meet(labels, constraints.groups), smallest_member(labels))
    links = np.append(vertices, tails[arcs]), np.append(intact, heads[arcs])
    return linked(constraints.tags, *links)


def _with_clusters(
    graph: Csr, labels: np.ndarray, constraints: Constraints, muted: np.ndarray
) -> np.ndarray:
    """The groups, where a central record that must move takes its cluster along.

    The members that are held most firmly come first. One that would clash stays behind.
    """
    size, groups, held = len(labels), constraints.groups, margins(graph, labels)
    sizes, torn = np.bincount(labels)[labels], _torn(constraints, labels)
    central = held * sizes >= CENTRAL_SHARE * np.bincount(labels, held)[labels]
    central |= graph.weights == 0  # A copy stands for its original.
    has_centre = np.isin(groups, groups[torn & central & (sizes >= SMALLEST_WITH_CENTRE)])
    speakers = np.flatnonzero(central & has_centre & ~muted)
    speaker_of = np.full(size, size, np.int32)
    np.minimum.at(speaker_of, labels[speakers], speakers)
    followers = np.flatnonzero((speaker_of[labels] < size) & ((central & ~muted) | ~torn))
    followers = followers[np.argsort(-held[followers], kind="stable")]
    tails = np.append(np.arange(size), followers).astype(np.int32)
    heads = np.append(groups, speaker_of[labels[followers]])
    return smallest_member(linked(constraints.tags, tails, heads))
