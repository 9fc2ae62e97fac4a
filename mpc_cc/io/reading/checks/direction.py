"""Whether high values or low ones mean alike, as far as the values themselves show."""

from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mpc_cc.io.reading.columns.cells import HEAD_ROWS

Row = tuple[str, str, float]

_ROUNDING = 1e-3
_FEW_RECORDS = 5
_MOST_OF_A_MATRIX = 200  # rows whose triangles are looked at


class Direction(NamedTuple):
    is_distance: bool
    evidence: str


def by_self_pairs(rows: list[Row]) -> Direction | None:
    """A record matches itself best. Where that is its only row, it may just have no match."""
    own = {src: value for src, dst, value in rows if src == dst}
    others = [row for row in rows if row[0] != row[1]]
    records = len({row[0] for row in rows})
    # One such row among many records may be a stray, or may only declare its record.
    is_telling = len(own) > 1 or ({*own.values()} <= {0, 1, 100} and records <= _FEW_RECORDS)
    if not is_telling or own.keys().isdisjoint(row[0] for row in others):
        return None
    selves, values = np.array(list(own.values())), np.array([row[2] for row in others])
    is_constant = np.ptp(selves) <= 0.01 * np.ptp(values) + _ROUNDING
    if not is_constant and len(own) < max(3, 0.8 * records):
        return None
    usual = np.median(selves)
    above, below = np.mean(values > usual + _ROUNDING), np.mean(values < usual - _ROUNDING)
    if min(above, below) >= 0.1 * max(above, below):
        return None
    side = "below" if above > below else "above"
    return Direction(above > below, f"a record has {usual:g} with itself, {side} the other pairs")


def by_nearest(rows: list[Row], trust_order: bool) -> Direction | None:
    """In lists of the k nearest, a record leaves out only those that are farther than all k."""
    rows = [row for row in rows if row[0] != row[1]]
    runs = [(src, list(run)) for src, run in groupby(rows, itemgetter(0))]
    lists = {src: {dst: value for _, dst, value in run} for src, run in runs}
    sizes = set(map(len, list(lists.values())[:-1]))  # The head may end within the last.
    if len(lists) < max(3, len(runs)) or len(sizes) > 1:
        return None
    size, listed = sizes.pop(), [row for row in rows if row[1] in lists]
    is_mutual = any(lists[dst].get(src) == value for src, dst, value in listed)
    if not is_mutual and (size == 1 or len(rows) < HEAD_ROWS // 2):
        return None  # The nearest pair of all is mutual, and a short list would show it.
    left_out = [(value, lists[dst].values()) for src, dst, value in listed if src not in lists[dst]]
    are_far = all(value >= max(kept) for value, kept in left_out)
    are_near = all(value <= min(kept) for value, kept in left_out)
    if len(left_out) > 1 and are_far != are_near:
        side = "smallest" if are_far else "largest"
        return Direction(are_far, f"each record lists the neighbours with the {side} values")
    steps = np.concatenate([np.diff(list(each.values())) for each in lists.values()])
    ids = [list(each) for each in lists.values()]
    are_by_id = all(each in (sorted(each), sorted(sorted(each), key=len)) for each in ids)
    if trust_order and len(steps) >= (6 if are_by_id else 4) and steps.min() >= 0 < steps.max():
        return Direction(True, "each record's list starts with its smallest value")
    return None


def of_matrix(values: np.ndarray) -> bool | None:
    """Whether a matrix with a diagonal of zeros holds distances. None where it could be either.

    Two records that are far apart cannot both be near a third. The factor of two allows for
    squared distances.
    """
    values = np.fmax(values, values.T)
    first = values[:_MOST_OF_A_MATRIX]
    known = values[np.isfinite(values) & ~np.eye(len(values), dtype=bool)]
    if np.isin(known, [0, 1]).all() or known.min() < -0.01 * known.max():
        return False
    farthest = np.nan_to_num(first).argmax(axis=1)
    spans = first[np.arange(len(first)), farthest][:, None]
    triangles = len(first) * max(1, len(values) - 2)
    broken = np.sum(spans > 2.001 * (first + values[farthest])) / triangles
    if broken > 0.25:
        return False
    is_wide = 5 * known.min() <= known.max() and np.mean(known == 0) < 0.25
    return True if broken < 0.01 and is_wide and (len(values) > 3 or known.max() > 100) else None
