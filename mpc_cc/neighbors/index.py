"""Approximate nearest neighbours from an inverted file, with FAISS.

K-means cuts the space into cells, and a point is compared with the members of the cells nearest to
it. All points are queries too, so FAISS searches each cell once for all that probe it, by matrix
products. That is quicker than asking an index point by point, and needs no copy of the vectors.
Each piece of work has a fixed size and one thread, so the cores change no result.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice

import faiss
import numpy as np

from mpc_cc.graph.hashing import derive
from mpc_cc.graph.partitions import group_by
from mpc_cc.neighbors.space import BLOCK_ROWS, Nearest, Space
from mpc_cc.runtime.threads import core_count, in_parallel

FEWEST_PROBES, MOST_PROBES = 16, 64  # cells for each point
WANTED_RECALL = 0.98  # of the close pairs of a sample
POOR_RECALL = 0.95

_SAMPLE = 1000  # points whose neighbours are found exactly
_CLOSE = 0.5  # such a pair's squared distance, as a share of a random pair's
_TRAINING_POINTS, _TRAINING_PASSES = 20, 4  # for each cell; rough cells serve nearly as well
_QUERIES_AT_ONCE = 1 << 17


def indexed_nearest(space: Space, count: int, seed: int, notify: Callable[[str], None]) -> Nearest:
    with _one_thread():
        index = _InvertedFile(space, seed)
        probes, recall = index.probes_needed(count)
        if recall < POOR_RECALL:
            notify(
                f"the index finds only about {recall:.0%} of the close pairs of these vectors, "
                "going by a sample. To miss fewer, make the pairs with an exact search"
            )
        found = [
            index.search(first, index.probed[first : first + _QUERIES_AT_ONCE, :probes], count)
            for first in range(0, len(space), _QUERIES_AT_ONCE)
        ]
    return Nearest(*map(np.concatenate, zip(*found)))


class _InvertedFile:
    def __init__(self, space: Space, seed: int) -> None:
        self.space, self.is_distance = space, space.metric == "euclidean"
        self.metric = faiss.METRIC_L2 if self.is_distance else faiss.METRIC_INNER_PRODUCT
        cells = min(3 * math.isqrt(len(space)), len(space))
        sample = space.block(slice(cells * _TRAINING_POINTS), np.float64)
        # Far from the origin, float32 would lose small distances.
        self.origin = sample.mean(axis=0) if self.is_distance else None
        means = faiss.Kmeans(
            sample.shape[1],
            cells,
            niter=_TRAINING_PASSES,
            spherical=not self.is_distance,
            seed=derive(seed, "cells") % 2**31,
            min_points_per_centroid=1,
        )
        means.train(self._block(slice(len(sample))))
        self.centres = np.asarray(means.centroids)
        self.probed = np.concatenate(in_parallel(self._cells, range(0, len(space), BLOCK_ROWS)))
        self.bounds, self.members = group_by(self.probed[:, 0].astype(np.int32), cells)

    def probes_needed(self, count: int) -> tuple[int, float]:
        """How many cells a point should probe, and the share of close pairs that it then finds."""
        size, cells = min(_SAMPLE, len(self.space)), len(self.centres)
        nearest = self.search(0, np.tile(np.arange(cells), (size, 1)), count).points
        one, other = np.repeat(np.arange(size), count), nearest.ravel()
        own, near = self._block(one), self._block(other)
        close = np.square(own - near).sum(axis=1) < _CLOSE * 2 * own.var(axis=0).sum()
        one, other = one[close], other[close]
        if not close.any():
            return FEWEST_PROBES, 1.0
        # A pair is found if either of its ends probes the other's cell.
        hits = self.probed[one] == self.probed[other, :1]
        hits |= self.probed[other] == self.probed[one, :1]
        recalls = np.maximum.accumulate(hits, axis=1).mean(axis=0)
        probes = min(max(int((recalls < WANTED_RECALL).sum()) + 1, FEWEST_PROBES), len(recalls))
        return probes, recalls[probes - 1]

    def search(self, first: int, probed: np.ndarray, count: int) -> Nearest:
        """For the points from `first` on, each in the cells of its row."""
        bounds, order = group_by(probed.astype(np.int32).ravel(), len(self.centres))
        queries = order // probed.shape[1]
        pieces = (
            (cell, queries[start : min(start + BLOCK_ROWS, bounds[cell + 1])])
            for cell in np.flatnonzero(np.diff(self.bounds)).tolist()
            for start in range(bounds[cell], bounds[cell + 1], BLOCK_ROWS)
        )
        best = faiss.ResultHeap(len(probed), count, keep_max=not self.is_distance)
        while wave := list(islice(pieces, 32 * core_count())):
            found = in_parallel(lambda it: self._in_cell(it[0], first + it[1], count), wave)
            for (_, rows), (scores, points) in zip(wave, found):
                best.add_result_subset(rows, scores, points)
        best.finalize()
        return Nearest(best.I.astype(np.int32), np.sqrt(best.D) if self.is_distance else best.D)

    def _in_cell(self, cell: int, points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        members = self.members[self.bounds[cell] : self.bounds[cell + 1]]
        queries, stored = (self._block(each, self.centres[cell]) for each in (points, members))
        with _one_thread():
            scores, places = faiss.knn(queries, stored, min(count + 1, len(members)), self.metric)
        found = members[places].astype(np.int64)
        scores[found == points[:, None]] = np.inf if self.is_distance else -np.inf
        return scores, found

    def _cells(self, first: int) -> np.ndarray:
        """The cells nearest to each point of a block. It is a member of the first."""
        block, cells = self._block(slice(first, first + BLOCK_ROWS)), len(self.centres)
        with _one_thread():
            nearest = faiss.knn(block, self.centres, min(MOST_PROBES, cells), self.metric)[1]
        return nearest.astype(np.min_scalar_type(cells))

    def _block(self, points: np.ndarray | slice, centre: np.ndarray | float = 0.0) -> np.ndarray:
        if self.origin is None:
            return self.space.block(points, np.float32)
        return (self.space.block(points, np.float64) - (self.origin + centre)).astype(np.float32)


@contextmanager
def _one_thread() -> Iterator[None]:
    before = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(1)
    try:
        yield
    finally:
        faiss.omp_set_num_threads(before)
