"""Arrays in as few bits as their values need, so that less passes through the JVM.

An array is read as columns of 32-bit words, so a 64-bit column is two. Each run of a column is
stored as its lowest value and the bits above that, or the same for the steps between its values
if that is shorter. So constants take no room, and small or sorted numbers take little.
Texts are compressed, because ids mostly share their beginnings and use few letters.
"""

import io
import pickle
from typing import Any

import numpy as np
import pyarrow as pa

from mpc_cc.runtime.jit import inlined, kernel, wide

RUN = 128  # values that share a width; a multiple of 32, so that a run fills whole words
SMALLEST_BYTES = 1024  # below this, calling a kernel costs more than it saves
_HEAD = 3  # words before each run: its width and kind, its lowest value, its first value
_STEPS = 64  # added to the width where the steps are stored
_CODEC = pa.Codec("zstd", 1)


def dumps(value: Any) -> memoryview:
    """A pickle, in which large arrays are packed. `pickle.loads` reads it."""
    stream = io.BytesIO()
    _Pickler(stream, protocol=5).dump(value)
    return stream.getbuffer()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is pa.LargeBinaryArray and len(value) >= RUN and not value.null_count:
            _, offsets, data = value.buffers()
            ends = np.frombuffer(offsets, np.int64)[value.offset :][: len(value) + 1]
            return _texts, (ends - ends[0], _CODEC.compress(data[ends[0] : ends[-1]], asbytes=True))
        if type(value) is not np.ndarray or value.nbytes < SMALLEST_BYTES or value.flags.fnc:
            return NotImplemented
        if value.dtype == bool:
            return _flags, (np.packbits(value), value.shape)
        if value.dtype.kind not in "iuf" or value.itemsize % 4:
            return NotImplemented
        words = np.require(value, requirements=["C", "W", "A"]).reshape(-1).view(np.int32)
        # A few long rows are packed as one column.
        columns = len(words) // len(value) if len(value) >= RUN else value.itemsize // 4
        packed = pickle.PickleBuffer(_pack(words, columns).data)  # An array would be packed again.
        return _numbers, (packed, columns, value.shape, value.dtype.str)


def _texts(ends: np.ndarray, compressed: bytes) -> pa.Array:
    data = _CODEC.decompress(compressed, ends[-1])
    return pa.Array.from_buffers(pa.large_binary(), len(ends) - 1, [None, pa.py_buffer(ends), data])


def _flags(bits: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.unpackbits(bits, count=int(np.prod(shape))).view(bool).reshape(shape)


def _numbers(packed: bytearray, columns: int, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    array = np.empty(shape, dtype)
    _unpack(np.frombuffer(packed, np.uint32), columns, array.reshape(-1).view(np.int32))
    return array


@inlined
def _extent(values: np.ndarray) -> tuple[int, int]:
    """The lowest value, and the bits that the others need above it."""
    lowest = highest = values[0]
    for place in range(RUN):
        lowest, highest = min(lowest, values[place]), max(highest, values[place])
    width = 0
    while (wide(highest) - wide(lowest)) >> width:
        width += 1
    return lowest, width


@kernel
def _pack(words: np.ndarray, columns: int) -> np.ndarray:
    """Differences wrap around at 32 bits, and so do the sums that undo them."""
    rows = len(words) // columns
    packed = np.empty((rows // RUN + 1) * columns * (RUN + _HEAD) + 2, np.uint32)
    values, steps, end = np.empty(RUN, np.int32), np.empty(RUN, np.int32), 0
    for start in range(0, rows, RUN):
        count = min(RUN, rows - start)
        for column in range(columns):
            for place in range(count):
                values[place] = words[np.uint64((start + place) * columns + column)]
            for place in range(count, RUN):
                values[np.uint64(place)] = values[count - 1]
            for place in range(RUN - 1):
                steps[place] = values[place + 1] - values[place]
            steps[RUN - 1] = steps[0]
            (lowest, width), (lowest_step, step_width) = _extent(values), _extent(steps)
            by_steps = step_width < width
            if by_steps:
                lowest, width = lowest_step, step_width
            packed[end] = width + _STEPS * by_steps
            packed[end + 1], packed[end + 2] = lowest, values[0]
            end += _HEAD
            waiting, bits = 0, 0
            for place in range(RUN if width else 0):
                value = steps[place] if by_steps else values[place]
                waiting |= (wide(value) - lowest) << bits
                packed[np.uint64(end)] = waiting
                full = (bits + width) >> 5
                end, bits, waiting = end + full, (bits + width) & 31, waiting >> 32 * full
    packed[end] = packed[end + 1] = 0  # `_unpack` reads two words at a time
    return packed[: end + 2]


@kernel
def _unpack(packed: np.ndarray, columns: int, words: np.ndarray) -> None:
    rows, end = len(words) // columns, 0
    for start in range(0, rows, RUN):
        count = min(RUN, rows - start)
        for column in range(columns):
            by_steps, width = packed[end] >= _STEPS, wide(packed[end]) % _STEPS
            lowest, running = wide(packed[end + 1]), wide(packed[end + 2])
            first, mask = start * columns + column, (1 << width) - 1
            end += _HEAD
            if width == 0 and not by_steps:
                for place in range(count):
                    words[np.uint64(first + place * columns)] = lowest
                continue
            for place in range(count):
                word, shift = end + (place * width >> 5), place * width & 31
                both = wide(packed[np.uint64(word + 1)]) << 32 | packed[np.uint64(word)]
                value = lowest + (both >> shift & mask)
                words[np.uint64(first + place * columns)] = running if by_steps else value
                running += value
            end += width * RUN // 32
