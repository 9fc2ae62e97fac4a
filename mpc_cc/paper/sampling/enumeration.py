"""The best insertion in a tiny graph, by trying every set or every sample. Sets are bit masks."""

import itertools

import numpy as np

from mpc_cc.paper.sampling.estimators import Tallies, clear, est_cost_diff, tally
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods, arc_affinity
from mpc_cc.paper.sampling.preclustering import is_admissible, mark_neighbors
from mpc_cc.runtime.jit import kernel, wide

SAMPLE_LENGTH = 3
"""The paper's eta^5, which is past enumerating for any eta above 1."""


def best_insertion(graph: Neighborhoods, labels: np.ndarray) -> tuple[int, np.ndarray]:
    """The greatest gain of any set of vertices, and that set."""
    pairs, margins = _gain_terms(graph, labels)
    gains = np.zeros(1, np.int64)  # by mask, over the vertices so far
    for vertex in range(len(labels)):
        added = -margins[vertex : vertex + 1]
        for earlier in range(vertex):
            added = np.concatenate([added, added + pairs[vertex, earlier]])
        gains = np.concatenate([gains, gains + added])
    best = gains.argmax()
    return int(gains[best]), np.flatnonzero(best >> np.arange(len(labels)) & 1)


def best_sampled_insertion(
    graph: Neighborhoods, labels: np.ndarray, atoms: np.ndarray, epsilon: float, eta: int
) -> tuple[int, np.ndarray]:
    """The greatest gain of any set that GenerateCluster can return, and that set.

    A part's decisions depend on its own sample and size alone, so each part's distinct outcomes
    are found first, and then combined in every way.
    """
    size = len(labels)
    pairs, margins = _gain_terms(graph, labels)
    admissible = _admissible_pairs(graph, epsilon)
    tallies = Tallies(np.zeros(size), np.zeros(size), np.zeros(size))
    found = [np.zeros(1, np.int64)]
    for pivot in np.flatnonzero((atoms < 0) | (atoms == np.arange(size))):
        core = np.flatnonzero(atoms == pivot) if atoms[pivot] >= 0 else np.array([pivot])
        others = np.setdiff1d(np.flatnonzero(admissible[core].all(axis=0) & (atoms < 0)), core)
        choices = itertools.combinations_with_replacement([*core, *others], SAMPLE_LENGTH)
        samples = np.array(list(choices), np.int32)
        movers = _movers(graph, labels, margins, samples, len(core) + len(others), tallies)
        sets = np.array([_mask(core)])
        found.append(sets)
        for part in range(eta):
            sets = np.add.outer(sets, np.unique(movers & _mask(others[part::eta]))).ravel()
        found.append(sets)
    members = np.unique(np.concatenate(found))[:, None] >> np.arange(size) & 1
    gains = (members @ pairs * members).sum(axis=1) // 2 - members @ margins
    return int(gains.max()), np.flatnonzero(members[gains.argmax()])


def _mask(vertices: np.ndarray) -> int:
    return int((1 << vertices).sum())


def _gain_terms(graph: Neighborhoods, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's term of gain(S), and each vertex's margin."""
    values = _pair_values(graph)
    inside = values * (labels[:, None] == labels)
    return values + inside, inside.sum(axis=1)


@kernel
def _pair_values(graph: Neighborhoods) -> np.ndarray:
    """What joining each pair earns, after the flips."""
    starts, stops, neighbors, affinity, unit, _, _, flipped, beta = graph
    values = np.full((len(starts), len(starts)), -unit, np.int64)
    for vertex in range(len(starts)):
        values[vertex, vertex] = 0
        for arc in range(starts[vertex], stops[vertex]):
            other = wide(neighbors[arc])
            values[vertex, other] += arc_affinity(affinity, unit, flipped, beta, arc, vertex, other)
    return values


def _admissible_pairs(graph: Neighborhoods, epsilon: float) -> np.ndarray:
    size = len(graph.starts)
    result = np.zeros((size, size), np.bool_)
    for pivot in range(size):
        adjacent = np.zeros(size, np.bool_)
        mark_neighbors(graph, pivot, adjacent, True)
        result[pivot] = [is_admissible(graph, pivot, adjacent, v, epsilon) for v in range(size)]
    return result


@kernel
def _movers(
    graph: Neighborhoods,
    labels: np.ndarray,
    margins: np.ndarray,
    samples: np.ndarray,
    largest: int,
    tallies: Tallies,
) -> np.ndarray:
    """For each sample and each size up to `largest`, the vertices that would rather move."""
    movers = np.zeros(len(samples) * largest, np.int64)
    for choice in range(len(movers)):
        sample, size = samples[choice // largest], float(choice % largest + 1)
        tally(graph, labels, sample, np.full(len(sample), size / len(sample)), tallies)
        for vertex in range(len(labels)):
            label, margin = wide(labels[vertex]), float(margins[vertex])
            # A third of a size leaves rounding errors, which must not break a tie.
            if est_cost_diff(tallies, graph.unit, vertex, label, margin, size) > 0.01:
                movers[choice] |= 1 << vertex
        clear(graph, labels, sample, tallies)
    return movers
