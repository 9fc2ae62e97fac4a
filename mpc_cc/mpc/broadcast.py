"""Broadcast of short lists: a machine gets one copy of a list, however many targets it owns."""

from typing import NamedTuple

import numpy as np

from mpc_cc.mpc.machine import Machine, Parcel
from mpc_cc.runtime.jit import kernel


class Copies(NamedTuple):
    """Copies of lists, by machine and then in the lists' order."""

    lists: np.ndarray  # which list each is a copy of
    targets: np.ndarray  # how many of that list's targets its machine owns
    bounds: np.ndarray  # by machine

    def headers(self, *columns: np.ndarray) -> Parcel:
        """Send columns with a row per list."""
        return Parcel(self.bounds, tuple(column[self.lists] for column in columns))

    def items(self, list_bounds: np.ndarray, *columns: np.ndarray) -> Parcel:
        """Send the lists themselves: list i is rows list_bounds[i] up to list_bounds[i + 1]."""
        if len(self.bounds) == 2:
            return Parcel(list_bounds[[0, -1]], columns)
        ends, rows = _rows_of(self.lists, list_bounds)
        return Parcel(ends[self.bounds], tuple(column[rows] for column in columns))


def copies(machine: Machine, target_bounds: np.ndarray, destinations: np.ndarray) -> Copies:
    """Plan a broadcast. Every list has targets, and `destinations` holds their machines."""
    counts = np.diff(target_bounds)
    lists = np.arange(len(counts))
    if machine.count == 1:
        return Copies(lists, counts, np.array([0, len(lists)]))
    keys = destinations.astype(np.int64) << 32 | np.repeat(lists, counts)
    keys, counts = np.unique(keys, return_counts=True)
    bounds = np.searchsorted(keys, np.arange(machine.count + 1, dtype=np.int64) << 32)
    return Copies(keys & 0xFFFFFFFF, counts, bounds)


def running_bounds(lengths: np.ndarray) -> np.ndarray:
    """Where lists of these lengths start, and where the last one ends."""
    bounds = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=bounds[1:])
    return bounds


@kernel
def _rows_of(lists: np.ndarray, list_bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ends = np.zeros(len(lists) + 1, np.int64)
    for copy, source in enumerate(lists):
        ends[copy + 1] = ends[copy] + list_bounds[source + 1] - list_bounds[source]
    rows = np.empty(ends[-1], np.int32)
    for copy, source in enumerate(lists):
        for step in range(ends[copy + 1] - ends[copy]):
            rows[ends[copy] + step] = list_bounds[source] + step
    return ends, rows
