"""Exact nearest neighbours: every point against every other, a strip of the matrix at a time."""

import numpy as np

from mpc_cc.neighbors.space import Nearest, Space

_QUICK_WORK = 2.5e11  # multiplications: some seconds, and 20,000 points of 384 dimensions
_SELECTION_WORK = 200  # what choosing the best costs for each pair, in multiplications
_STRIP_CELLS = 1 << 22


def is_quick(space: Space) -> bool:
    return len(space) ** 2 * (space.vectors.shape[1] + _SELECTION_WORK) <= _QUICK_WORK


def exact_nearest(space: Space, count: int) -> Nearest:
    """In double precision, so that how BLAS orders its sums is lost when the scores are rounded."""
    points, is_distance = space.block(slice(None), np.float64), space.metric == "euclidean"
    if is_distance:
        points -= points.mean(axis=0)
    squares = np.einsum("ij,ij->i", points, points)
    found, height = [], max(1, _STRIP_CELLS // len(points))
    for start in range(0, len(points), height):
        strip = slice(start, start + height)
        gaps = -points[strip] @ points.T
        if is_distance:
            gaps = 2 * gaps + squares + squares[strip, None]
        gaps = gaps.astype(np.float32)
        np.fill_diagonal(gaps[:, start:], np.inf)
        best = np.argpartition(gaps, count - 1, axis=1)[:, :count].copy()
        found.append((best, np.take_along_axis(gaps, best, axis=1)))
    best, gaps = map(np.concatenate, zip(*found))
    return Nearest(best, np.sqrt(gaps.clip(0)) if is_distance else -gaps)
