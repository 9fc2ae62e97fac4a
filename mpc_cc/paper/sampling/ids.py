"""Numbers for text ids, given out as a stream brings them.

Arrow's dictionaries cannot be extended batch by batch, and their size cannot be counted.
"""

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import MAX_VERTICES
from mpc_cc.graph.hashing import mix
from mpc_cc.paper.sampling.workspace import words
from mpc_cc.runtime.jit import kernel


def grow(array: np.ndarray, length: int) -> None:
    """Make an array at least this long, in place and with a little to spare. It has no views."""
    if len(array) < length:
        array.resize(length + length // 8, refcheck=False)


class IdTable:
    """A hash table from text to numbers. `keys[v]` hashes the text alone, whatever the order."""

    def __init__(self, seed: int) -> None:
        self.count = 0
        self.keys = np.zeros(16, np.int64)
        self._seed = seed
        self._bounds = np.zeros(17, np.int64)
        self._text = np.zeros(64, np.uint8)
        self._table = np.full(32, -1, np.int32)

    @property
    def words(self) -> int:
        return words(self.keys, self._bounds, self._text, self._table)

    def number(self, ids: pa.Array) -> np.ndarray:
        """The number of each id. The array is large_string, without nulls."""
        _, offsets, data = ids.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset)
        text = np.frombuffer(data or b"", np.uint8)
        bounds.flags.writeable = text.flags.writeable = False  # one compiled signature
        numbers, done = np.empty(len(ids), np.int32), 0
        while True:
            known = self.keys, self._bounds, self._text, self._table
            done, self.count = _number(known, self.count, bounds, text, numbers, done, self._seed)
            if done == len(ids):
                return numbers
            self._make_room(bounds[done + 1] - bounds[done])

    def texts(self) -> pa.Array:
        """The ids, by number."""
        buffers = [None, pa.py_buffer(self._bounds), pa.py_buffer(self._text)]
        return pa.Array.from_buffers(pa.large_string(), self.count, buffers)

    def _make_room(self, length: int) -> None:
        if self.count >= MAX_VERTICES:
            raise InputError(f"the stream has more than {MAX_VERTICES:,} vertices")
        grow(self.keys, self.count + 1)
        grow(self._bounds, len(self.keys) + 1)
        grow(self._text, self._bounds[self.count] + length)
        if 2 * self.count >= len(self._table):
            self._table.resize(2 * len(self._table), refcheck=False)
            self._table.fill(-1)
            _rehash(self.keys[: self.count], self._table)


@kernel
def _number(
    known: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    count: int,
    bounds: np.ndarray,
    text: np.ndarray,
    numbers: np.ndarray,
    done: int,
    seed: int,
) -> tuple[int, int]:
    """Number ids until one does not fit. Return the rows done and the count of distinct ids."""
    keys, known_bounds, known_text, table = known
    for row in range(done, len(numbers)):
        start, length = bounds[row], bounds[row + 1] - bounds[row]
        key, chunk = seed, 1
        for byte in range(length):
            chunk = chunk << 8 | text[start + byte]
            if byte % 7 == 6:
                key, chunk = mix(key, chunk), 1
        key = mix(key, chunk)
        slot = key & (len(table) - 1)
        while table[slot] >= 0:
            first = known_bounds[table[slot]]
            if keys[table[slot]] == key and known_bounds[table[slot] + 1] - first == length:
                byte = 0
                while byte < length and known_text[first + byte] == text[start + byte]:
                    byte += 1
                if byte == length:
                    break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            first = known_bounds[count]
            if count == len(keys) or 2 * count >= len(table) or first + length > len(known_text):
                return row, count
            for byte in range(length):
                known_text[first + byte] = text[start + byte]
            table[slot], keys[count], known_bounds[count + 1] = count, key, first + length
            count += 1
        numbers[row] = table[slot]
    return len(numbers), count


@kernel
def _rehash(keys: np.ndarray, table: np.ndarray) -> None:
    for number in range(len(keys)):
        slot = keys[number] & (len(table) - 1)
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = number
