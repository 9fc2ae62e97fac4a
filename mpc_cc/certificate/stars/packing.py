"""What a packing is, and what it proves.

A star is a centre with a spoke to each of its leaves. Spokes attract, and leaves repel each other,
so a star of k leaves forces k - 1 disagreements. With weights, a spoke is a share of its pair's
attraction, two leaves take the lighter spoke's weight from their pair's repulsion, and the star
forces all its weight but the heaviest spoke's. In a packing no pair gives more than it has.
"""

from typing import NamedTuple

import numpy as np

NONE = -1


class Stars(NamedTuple):
    """A row per spoke, all int32."""

    star: np.ndarray  # a label below the number of rows, or NONE for a spoke in no star
    centre: np.ndarray
    leaf: np.ndarray
    weight: np.ndarray  # positive, in fixed-point units

    def take(self, rows: np.ndarray) -> "Stars":
        return Stars(*(column[rows] for column in self))


def loose_spokes(centres: np.ndarray, leaves: np.ndarray, weights: np.ndarray) -> Stars:
    columns = (column.astype(np.int32, copy=False) for column in (centres, leaves, weights))
    return Stars(np.full(len(centres), NONE, np.int32), *columns)


def value(stars: Stars) -> int:
    """The disagreement that the stars force, in fixed-point units."""
    placed = stars.star != NONE
    labels, weights = stars.star[placed], stars.weight[placed]
    heaviest = np.zeros(len(placed), np.int32)
    np.maximum.at(heaviest, labels, weights)
    return int(weights.sum(dtype=np.int64) - heaviest.sum(dtype=np.int64))
