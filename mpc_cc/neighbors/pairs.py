"""Each record with its nearest neighbours, as pairs of rows.

The search knows only distinct vectors, so copies crowd nothing out. Afterwards a record is paired
with some copies of its own vector, and with a few of each neighbour's. No pairs grow with the
square of the copies.
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.neighbors.exact import exact_nearest, is_quick
from mpc_cc.neighbors.space import Nearest, Space

COPIES_OF_A_NEIGHBOR = 3
COPIES_FOR_A_VOICE = 20
"""In a large group, only one copy in so many lists outsiders, who would otherwise be swamped."""


class RowPairs(NamedTuple):
    src: np.ndarray
    dst: np.ndarray
    scores: np.ndarray


def nearest_pairs(space: Space, count: int, seed: int, notify: Callable[[str], None]) -> RowPairs:
    wanted = min(count, len(space) - 1)
    if is_quick(space):
        nearest = exact_nearest(space, wanted)
    elif find_spec("faiss") is None:
        raise InputError(
            f"{len(space):,} vectors need an index. Install it with: pip install 'mpc-cc[vectors]'"
        )
    else:
        from mpc_cc.neighbors.index import indexed_nearest

        nearest = indexed_nearest(space, wanted, seed, notify)
    if space.metric == "cosine":
        nearest.scores.clip(-1, 1, out=nearest.scores)
    return with_copies(nearest, space.point_of, space.own_scores, count)


def with_copies(
    nearest: Nearest, point_of: np.ndarray, own_scores: np.ndarray, count: int
) -> RowPairs:
    """From the neighbours of distinct vectors to those of rows."""
    rows, copies = np.argsort(point_of, kind="stable").astype(np.int32), np.bincount(point_of)
    starts, points = np.cumsum(copies) - copies, point_of[rows]
    turns = np.arange(len(rows)) - starts[points]  # each row's place among its copies
    speaks = (turns <= count) | (turns % COPIES_FOR_A_VOICE == 0)
    found = []

    def pair(chosen: np.ndarray, others: np.ndarray, step: Any, scores: np.ndarray) -> None:
        partners = starts[others] + (turns + step) % copies[others]
        found.append((rows[chosen], rows[partners[chosen]], scores[chosen].astype(np.float32)))

    for others, scores in zip(nearest.points.T, nearest.scores.T):
        others, scores = others[points], scores[points]
        for step in range(min(COPIES_OF_A_NEIGHBOR, copies.max())):
            pair(speaks & (others >= 0) & (copies[others] > step), others, step, scores)
    for step in range(1, min(count + 1, copies.max())):
        # In a large group the strides grow, so that no few pairs hold two parts of it together.
        mates = copies[points] - 1
        strides = np.maximum(step, (mates / 2) ** ((step - 1) / count)).astype(np.int64)
        pair(mates >= step, points, strides, own_scores[points])
    return RowPairs(*map(np.concatenate, zip(*found or [(rows, rows, own_scores)])))
