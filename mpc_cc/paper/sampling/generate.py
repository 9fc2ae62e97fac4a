"""GenerateCluster: from a pivot, through a sample of its candidates, to a new cluster."""

import numpy as np

from mpc_cc.graph.hashing import mix
from mpc_cc.graph.subsets import best_subset
from mpc_cc.paper.sampling.clusters import Clusters
from mpc_cc.paper.sampling.estimators import clear, est_cost_diff, est_margin, tally
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods, arc_affinity
from mpc_cc.paper.sampling.preclustering import is_admissible, mark_neighbors
from mpc_cc.paper.sampling.workspace import Settings, Workspace
from mpc_cc.runtime.jit import kernel, wide

MATES_PER_NEIGHBOR = 4
"""A pivot lists a cluster only up to this many members per neighbour, to bound its work."""


@kernel
def generate_cluster(
    graph: Neighborhoods,
    clusters: Clusters,
    work: Workspace,
    settings: Settings,
    pivot: int,
    seed: int,
) -> np.ndarray:
    """The members of a cluster around a special vertex, which `work.inside` then marks."""
    atoms, inside, mass = work.atoms, work.inside, graph.mass
    candidates = _list_candidates(graph, clusters, work, pivot, settings.epsilon)
    places = np.zeros(min(settings.sample_size, len(candidates)), np.int32)
    count = 1
    for place in range(1, len(candidates)):
        swap = place + mix(seed, place) % (len(candidates) - place)
        candidates[place], candidates[swap] = candidates[swap], candidates[place]
        if count < len(places) and mass[candidates[place]] > 0:
            places[count] = place
            count += 1
    places = places[:count]
    weights = _sample_weights(mass, candidates, places)
    _guess_cluster(graph, clusters, work, candidates, places, weights)
    if count == len(candidates):
        work.pivot_times[pivot] = clusters.counts[1]
    else:
        _decide_in_parts(graph, clusters, work, candidates, places, weights, settings.eta)
    count = 0
    for vertex in candidates:
        if inside[vertex] or atoms[vertex] >= 0:
            inside[vertex] = True
            candidates[count] = vertex
            count += 1
    return candidates[:count]


@kernel
def _list_candidates(
    graph: Neighborhoods, clusters: Clusters, work: Workspace, pivot: int, epsilon: float
) -> np.ndarray:
    """N(r): the pivot, its mates, and what is admissible of its neighbours and of one cluster.

    Members of other atoms are left out. The candidates' margins are brought up to date.
    """
    atoms, candidates, adjacent = work.atoms, work.candidates, work.adjacent
    labels, neighbors = clusters.labels, graph.neighbors
    candidates[0], count = pivot, 1
    limit = MATES_PER_NEIGHBOR * (graph.degrees[pivot] + 1)
    with_mates = atoms[pivot] >= 0 or clusters.sizes[labels[pivot]] <= limit
    mate = clusters.after[pivot]
    while with_mates and mate != pivot:
        if atoms[mate] < 0 or atoms[mate] == atoms[pivot]:
            candidates[count] = mate
            count += 1
        mate = clusters.after[mate]
    mark_neighbors(graph, pivot, adjacent, pivot >= 0)
    for arc in range(graph.starts[pivot], graph.stops[pivot]):
        other = wide(neighbors[arc])
        if not adjacent[other] or atoms[other] >= 0:
            continue
        listed = with_mates and labels[other] == labels[pivot]
        if not listed and is_admissible(graph, pivot, adjacent, other, epsilon):
            candidates[count] = other
            count += 1
    rival = _nearest_cluster(graph, clusters, work, pivot)
    other = wide(clusters.after[rival])
    while rival != pivot and other != rival:
        unlisted = not adjacent[other] and atoms[other] < 0
        if unlisted and is_admissible(graph, pivot, adjacent, other, epsilon):
            candidates[count] = other
            count += 1
        other = wide(clusters.after[other])
    mark_neighbors(graph, pivot, adjacent, pivot < 0)
    for place in range(count):
        vertex = wide(candidates[place])
        if work.margin_times[vertex] < clusters.changed[labels[vertex]]:
            work.margins[vertex] = est_margin(graph, clusters, vertex)
            work.margin_times[vertex] = clusters.counts[1]
    return candidates[:count]


@kernel
def _nearest_cluster(graph: Neighborhoods, clusters: Clusters, work: Workspace, pivot: int) -> int:
    """A neighbour in the other cluster that holds most of them, or else the pivot.

    That cluster's non-neighbours are candidates too, so that one step can merge two clusters.
    """
    labels, adjacent, counts = clusters.labels, work.adjacent, work.tallies.taken
    row = graph.neighbors[graph.starts[pivot] : graph.stops[pivot]]
    for other in row:
        counts[labels[other]] += adjacent[other]
    nearest, most = pivot, 1.0
    for other in row:
        label = labels[other]
        near = MATES_PER_NEIGHBOR * counts[label] >= clusters.sizes[label]
        if near and adjacent[other] and label != labels[pivot] and counts[label] > most:
            nearest, most = wide(other), counts[label]
    for other in row:
        counts[labels[other]] = 0.0
    return nearest


@kernel
def _sample_weights(mass: np.ndarray, candidates: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How many candidates each sampled one stands for; the pivot stands for itself.

    Those that were certain to be special stand for their like, and the rest for the rest.
    """
    weights = np.ones(len(places))
    if len(places) < len(candidates):
        present, drawn = np.zeros(2), np.zeros(2)
        for place in range(1, len(candidates)):
            present[int(mass[candidates[place]] == 1)] += 1
        for slot in range(1, len(places)):
            weights[slot] = mass[candidates[places[slot]]]
            drawn[int(weights[slot] == 1)] += weights[slot]
        for slot in range(1, len(places)):
            kind = int(weights[slot] == 1)
            weights[slot] *= present[kind] / drawn[kind]
    return weights


@kernel
def _guess_cluster(
    graph: Neighborhoods,
    clusters: Clusters,
    work: Workspace,
    candidates: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Mark the best subset of the sample, where the paper tries every subset."""
    starts, stops, neighbors, affinity, unit, _, _, flipped, beta = graph
    labels, slots, count = clusters.labels, work.slots, len(places)
    pairs, margins = np.zeros((count, count), np.int64), np.empty(count, np.int64)
    start, chosen = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    taken, heaviest = work.tallies.taken, 1.0
    for vertex in candidates:
        slots[vertex] = count
        taken[labels[vertex]] += 1
    for slot in range(count):
        slots[candidates[places[slot]]] = slot
        heaviest = max(heaviest, weights[slot])
    shrink = 1 / heaviest**2  # keeps the weighted gain within 64 bits
    for slot in range(count):
        vertex = wide(candidates[places[slot]])
        # The sample gives the part of a margin that lies among the candidates, as it gives the
        # pairs. Their errors then cancel, and a cluster that is left as it is gains nothing.
        beyond = work.margins[vertex] + unit * (taken[labels[vertex]] - 1)
        for arc in range(starts[vertex], stops[vertex]):
            other = wide(neighbors[arc])
            if slots[other] >= 0:
                value = arc_affinity(affinity, unit, flipped, beta, arc, vertex, other)
                beyond -= value * (labels[other] == labels[vertex])
                if slots[other] < slot:
                    pairs[slot, slots[other]] = value
        margins[slot] = beyond * weights[slot] * shrink
        for earlier in range(slot):
            weight = weights[slot] * weights[earlier] * shrink
            term = wide((pairs[slot, earlier] - unit) * weight)
            together = labels[candidates[places[earlier]]] == labels[vertex]
            pairs[slot, earlier] = pairs[earlier, slot] = term * (1 + together)
            margins[slot] += term * together
            margins[earlier] += term * together
    # Single moves already try what is near the pivot's cluster. So start instead from what attracts
    # both the pivot and a random partner, which tells apart cliques that meet in the pivot.
    for slot in range(1, count):
        start[slot] = slot == 1 or (pairs[0, slot] > 0 and pairs[1, slot] > 0)
    best_subset(pairs, margins, start, count, chosen)
    for vertex in candidates:
        slots[vertex], taken[labels[vertex]] = -1, 0.0
    for slot in range(count):
        work.inside[candidates[places[slot]]] = chosen[slot]


@kernel
def _decide_in_parts(
    graph: Neighborhoods,
    clusters: Clusters,
    work: Workspace,
    candidates: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    eta: int,
) -> None:
    """Let each candidate stay or move, one part of them at a time.

    The sample S and the size s for a part describe the earlier parts as they were decided, and
    the later ones as they were guessed.
    """
    labels, inside, tallies = clusters.labels, work.inside, work.tallies
    sample, shares = np.zeros(len(places), np.int32), np.ones(len(places))
    sample[0], moved = candidates[0], 0
    for part in range(min(eta, len(candidates))):
        count, drawn, others = 1, 0.0, float(moved)
        for slot in range(1, len(places)):
            if inside[candidates[places[slot]]]:
                sample[count], shares[count] = candidates[places[slot]], weights[slot]
                count += 1
                drawn += weights[slot]
                others += weights[slot] * ((places[slot] - 1) % eta >= part)
        for slot in range(1, count):
            shares[slot] *= others / drawn
        size = 1 + others * (count > 1)
        tally(graph, labels, sample[:count], shares, tallies)
        for place in range(1 + part, len(candidates), eta):
            vertex = wide(candidates[place])
            label, margin = wide(labels[vertex]), work.margins[vertex]
            inside[vertex] = est_cost_diff(tallies, graph.unit, vertex, label, margin, size) > 0
            moved += inside[vertex]
        clear(graph, labels, sample[:count], tallies)
