"""Regions: the parts of a machine's problem that no attraction and no cluster ties together.

Joining vertices of two regions gains nothing, so each can be bounded, or solved, on its own.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.problem import Problem, disagreements
from mpc_cc.graph.partitions import components, group_by, join

NO_REGION = -1


class Batch(NamedTuple):
    """Some regions, as a problem of their own."""

    problem: Problem
    labels: np.ndarray  # int32, the clustering in hand
    regions: np.ndarray  # int32, each vertex's, counted from 0
    costs: np.ndarray  # int64, each region's


def find_regions(problem: Problem, labels: np.ndarray, settled: np.ndarray) -> np.ndarray:
    """Each vertex's region, named after its lowest vertex, or NO_REGION if it is settled."""
    ties = (problem.values > 0) & ~(settled | problem.ghosts)[problem.tails]
    ties &= ~settled[problem.heads]
    regions = join(components(len(labels), problem.tails[ties], problem.heads[ties]), labels)
    regions[settled] = NO_REGION
    return regions


class Regions:
    """A problem's regions in order of size, so that a run of them is a slice of its arrays."""

    def __init__(self, problem: Problem, labels: np.ndarray, regions: np.ndarray) -> None:
        """Vertices in NO_REGION are left out."""
        tails, heads = regions[problem.tails], regions[problem.heads]
        inside = (tails == heads) & (tails != NO_REGION) & ~problem.ghosts[problem.tails]
        sizes = np.bincount(tails[inside], minlength=len(labels))
        names = np.flatnonzero(regions == np.arange(len(labels)))
        self.names = names[np.argsort(sizes[names], kind="stable")]
        count = len(names)
        ranks = np.full(len(labels) + 1, count, np.int32)  # NO_REGION comes last
        ranks[self.names] = np.arange(count)
        self.bounds, self.vertices = group_by(ranks[regions], count + 1)
        self.pair_bounds, pairs = group_by(np.where(inside, ranks[tails], count), count + 1)
        numbers = np.empty(len(labels), np.int32)
        numbers[self.vertices] = np.arange(len(labels))
        problem = problem.with_pairs(pairs[: self.pair_bounds[count]])
        self._problem = problem._replace(tails=numbers[problem.tails], heads=numbers[problem.heads])
        self._labels = numbers[labels]

    def members(self, start: int, stop: int) -> np.ndarray:
        return self.vertices[self.bounds[start] : self.bounds[stop]]

    def batch(self, start: int, stop: int) -> Batch:
        """Regions `start` up to `stop`."""
        members, first, whole = self.members(start, stop), int(self.bounds[start]), self._problem
        pairs = slice(self.pair_bounds[start], self.pair_bounds[stop])
        problem = Problem(
            whole.tails[pairs] - first,
            whole.heads[pairs] - first,
            whole.values[pairs],
            whole.unit,
            whole.weights[members],
            whole.sources[members],
            whole.ghosts[members],
        )
        labels, bounds = self._labels[members] - first, self.bounds[start : stop + 1] - first
        regions = np.repeat(np.arange(stop - start, dtype=np.int32), np.diff(bounds))
        costs = np.add.reduceat(disagreements(problem, labels), bounds[:-1])
        return Batch(problem, labels, regions, costs)

    def runs(self, pairs: int, alone: int) -> list[tuple[int, int]]:
        """Runs of regions with about this many pairs. A region with `alone` or more is its own."""
        count = len(self.names)
        bounds = self.pair_bounds[: count + 1]
        starts = (np.diff(bounds[:-1] // pairs, prepend=-1) > 0) | (np.diff(bounds) >= alone)
        cuts = [*np.flatnonzero(starts).tolist(), count]
        return list(itertools.pairwise(cuts))
