"""A small hash table from a sample's global vertex numbers to their slots in it."""

import numpy as np

from mpc_cc.runtime.jit import inlined

TABLE_SIZE = 4096  # so sparse that nearly every lookup ends at the first probe
ABSENT = 255
_EMPTY = -1  # Other entries are vertex << 8 | slot.


@inlined
def new_table() -> np.ndarray:
    return np.full(TABLE_SIZE + 64, _EMPTY, np.int64)


@inlined
def _home(vertex: int) -> np.uint64:
    return np.uint64(vertex) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(52)


@inlined
def fill(table: np.ndarray, items: np.ndarray, start: int, stop: int) -> None:
    """Enter items[start:stop] in an empty table."""
    for row in range(start, stop):
        place = _home(items[row])
        while table[place] != _EMPTY:
            place += np.uint64(1)
        table[place] = np.int64(items[row]) << 8 | (row - start)


@inlined
def clear(table: np.ndarray, items: np.ndarray, start: int, stop: int) -> None:
    """Undo `fill`."""
    for row in range(start, stop):
        place = _home(items[row])
        while table[place] != _EMPTY:
            table[place] = _EMPTY
            place += np.uint64(1)


@inlined
def slot_of(table: np.ndarray, vertex: int) -> int:
    """The vertex's slot, or ABSENT."""
    place = _home(vertex)
    # A hit and a miss take the same branch, as the processor could not predict which it is.
    while (table[place] >> 8 ^ vertex) * (table[place] - _EMPTY) != 0:
        place += np.uint64(1)
    return table[place] & ABSENT
