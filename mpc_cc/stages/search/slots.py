"""A small hash table from a sample's global vertex numbers to their slots in it."""

import numpy as np

from mpc_cc.graph.jit import inlined

TABLE_SIZE = 1024  # so sparse that most lookups end at the first probe


@inlined
def _home(vertex: int) -> int:
    return (np.int64(vertex) * 0x9E3779B1 >> 22) & (TABLE_SIZE - 1)  # type: ignore[return-value]


@inlined
def fill(table: np.ndarray, items: np.ndarray, start: int, stop: int) -> None:
    """Enter items[start:stop] in a table of -1s."""
    for row in range(start, stop):
        place = _home(items[row])
        while table[place] >= 0:
            place = (place + 1) & (TABLE_SIZE - 1)
        table[place] = row - start


@inlined
def slot_of(table: np.ndarray, items: np.ndarray, start: int, vertex: int) -> int:
    """The vertex's slot, or -1."""
    place = _home(vertex)
    while table[place] >= 0 and items[start + table[place]] != vertex:
        place = (place + 1) & (TABLE_SIZE - 1)
    return table[place]
