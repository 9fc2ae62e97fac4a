"""The paper's Pivot on three clusterings, on one machine."""

import numpy as np

from mpc_cc.graph.partitions import meet, smallest_member
from mpc_cc.runtime.jit import kernel


def three_way_pivot(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Cluster around cells: the sets of vertices that all three clusterings keep together.

    The largest free cell, or of equals the one with the smallest vertex, takes every free cell
    that differs from it in one clustering at most. Cells leave whole, so their sizes never
    change. Clusters are named after their smallest vertex.
    """
    first, second, third = (np.ascontiguousarray(c, np.int32) for c in (first, second, third))
    lines = np.stack([meet(first, second), meet(first, third), meet(second, third)])
    cells = meet(lines[0], third)
    sizes = np.bincount(cells)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    return smallest_member(_first_pivots(lines, order)[cells])


@kernel
def _first_pivots(lines: np.ndarray, order: np.ndarray) -> np.ndarray:
    """For each cell, the turn of the first pivot on one of its three lines, or else its own."""
    size = lines.shape[1]
    claimed = np.full((3, size), size, np.int32)
    turns = np.zeros(size, np.int32)
    for turn in range(len(order)):
        cell, earliest = order[turn], turn
        for axis in range(3):
            earliest = min(earliest, claimed[axis, lines[axis, cell]])
        turns[cell] = earliest
        if earliest == turn:
            for axis in range(3):
                claimed[axis, lines[axis, cell]] = turn
    return turns
