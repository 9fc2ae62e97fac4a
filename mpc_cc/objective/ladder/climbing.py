"""Cluster a sample at every level in one pass, by merging ever more loosely."""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.partitions import group_by
from mpc_cc.objective.coding import closeness_of
from mpc_cc.objective.ladder import LEVELS
from mpc_cc.objective.ladder.choosing import choose_level
from mpc_cc.objective.ladder.measures import FULL_MASS, FULL_WEIGHT, SCALE, Level, Scale, pulls
from mpc_cc.objective.ladder.sampling import Sample
from mpc_cc.runtime.jit import kernel

STEPS_PER_LEVEL = 4
"""Within a step, clusters merge in any order. Finer steps come nearer to the best merge first."""


class Climb(NamedTuple):
    """A sample's clusters at every level. All but `vertices` is numbered from 0."""

    vertices: np.ndarray  # int32, sorted global numbers
    counts: np.ndarray  # the records that each stands for: itself, and its copies in buckets
    tails: np.ndarray  # int32, of each listed pair
    heads: np.ndarray
    scores: np.ndarray  # in the user's own scale
    parting: np.ndarray  # int8, of each pair: the loosest level that parts it, or LEVELS
    labels: np.ndarray  # int32, a row for each level, nested. A label is a member
    joined: np.ndarray  # int64, of each level: the pairs of records that share a cluster
    clarity: np.ndarray  # of each level
    chosen: int


class _Links(NamedTuple):
    """Both arcs of each pair, by tail."""

    offsets: np.ndarray
    heads: np.ndarray
    pulls: np.ndarray
    extras: np.ndarray  # what a listed pair repels beyond an absent one, at strictness 1


class _Clusters(NamedTuple):
    """A cluster's figures lie at its label."""

    labels: np.ndarray
    following: np.ndarray  # the members of a cluster form a ring
    sizes: np.ndarray
    weights: np.ndarray
    bounds: np.ndarray  # no merge of this cluster pays at a higher strictness


def climb(sample: Sample, scale: Scale, objective: Level) -> Climb:
    size = len(sample.vertices)
    arcs = np.flatnonzero(sample.heads >= 0)
    # A pair has two arcs, unless one end is a hub.
    ends = np.sort([sample.tails[arcs], sample.heads[arcs]], axis=0)
    firsts = np.unique(ends[0].astype(np.int64) << 32 | ends[1], return_index=True)[1]
    (tails, heads), codes = ends[:, firsts], sample.codes[arcs[firsts]]
    likeness = scale.likeness(closeness_of(codes))
    labels = _levels(
        sample, tails, heads, pulls(likeness, sample.bests[tails], sample.bests[heads])
    )
    parting = np.zeros(len(tails), np.int8)
    for row in labels:
        parting += row[tails] == row[heads]
    sizes = np.array([np.bincount(row, sample.counts, size) for row in labels], np.int64)
    joined = (sizes * (sizes - 1) // 2).sum(axis=1)
    chosen, clarity = choose_level(sample, scale, (tails, heads, 1 - likeness, parting), labels)
    pairs = (tails, heads, objective.scores(codes), parting)
    return Climb(sample.vertices, sample.counts, *pairs, labels, joined, clarity, chosen)


def _levels(sample: Sample, tails: np.ndarray, heads: np.ndarray, pull: np.ndarray) -> np.ndarray:
    size = len(sample.vertices)
    masses, weights = sample.masses / FULL_MASS, sample.weights / FULL_WEIGHT
    extras = masses[tails] * masses[heads] - weights[tails] * weights[heads]
    offsets, order = group_by(np.concatenate([tails, heads]), size)
    columns = (np.concatenate([heads, tails]), np.tile(pull / SCALE, 2), np.tile(extras, 2))
    links = _Links(offsets, *(column[order] for column in columns))
    alone = np.arange(size, dtype=np.int32)
    clusters = _Clusters(alone, alone.copy(), np.ones(size, np.int32), weights, np.full(size, 2.0))
    sums, met = np.zeros((size, 2)), np.empty(size, np.int32)
    levels = np.empty((LEVELS, size), np.int32)
    for step in range(LEVELS * STEPS_PER_LEVEL - 1, -1, -1):
        while _merge(links, clusters, (step / STEPS_PER_LEVEL / LEVELS) ** 2, sums, met):
            pass
        levels[step // STEPS_PER_LEVEL] = clusters.labels
    return levels


@kernel
def _merge(
    links: _Links, clusters: _Clusters, strictness: float, sums: np.ndarray, met: np.ndarray
) -> int:
    """Let each cluster join its best neighbour, if that pays. Returns the number of merges.

    A merged cluster never attracts another more than the better of its parts did. So `bounds`
    stay true, and most clusters are passed over.
    """
    labels, following, sizes, weights, bounds = clusters
    merges = 0
    for cluster in range(len(labels)):
        if labels[cluster] != cluster or bounds[cluster] <= strictness:
            continue
        count, member = 0, cluster
        for _ in range(sizes[cluster]):
            for arc in range(links.offsets[member], links.offsets[member + 1]):
                other = labels[links.heads[arc]]
                if other != cluster:
                    met[count] = other
                    count += sums[other, 0] == 0
                    sums[other, 0] += links.pulls[arc]
                    sums[other, 1] += links.extras[arc]
            member = following[member]
        bounds[cluster], best = 0, cluster
        for place in range(count):
            other = met[place]
            height = sums[other, 0] / (sums[other, 1] + weights[cluster] * weights[other])
            if height > bounds[cluster]:
                bounds[cluster], best = height, other
            sums[other, 0] = sums[other, 1] = 0
        if bounds[cluster] > strictness:
            large, small = (cluster, best) if sizes[cluster] >= sizes[best] else (best, cluster)
            member = small
            for _ in range(sizes[small]):
                labels[member], member = large, following[member]
            following[large], following[small] = following[small], following[large]
            sizes[large] += sizes[small]
            weights[large] += weights[small]
            if bounds[small] > bounds[large]:
                bounds[large] = bounds[small]
            merges += 1
    return merges
