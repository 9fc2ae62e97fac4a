"""Between numpy and Arrow by way of buffers.

`pa.array`, `pa.scalar` and `to_numpy` import pandas wherever it is installed, which costs a small
run a third of its time. So does a Python value passed to a compute function.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

SMALL_OFFSETS = 2**31 - 1  # the bytes that one array of Arrow's plain strings can hold


def to_arrow(values: np.ndarray) -> pa.Array:
    """A one-dimensional array of numbers or booleans, shared where it is contiguous."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = [None, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def to_numpy(values: pa.Array, dtype: Any) -> np.ndarray:
    """A view of an array of this very type, with no nulls. Booleans are copied."""
    if len(values) == 0:
        return np.empty(0, dtype)
    if dtype is bool:
        return to_numpy(values.cast(pa.uint8()), np.uint8).view(bool)
    return np.frombuffer(values.buffers()[1], dtype, len(values) + values.offset)[values.offset :]


def text_array(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode() for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return text_from_buffers(offsets, b"".join(encoded))


def text_scalar(value: str) -> pa.Scalar:
    return text_array([value])[0]


def text_from_buffers(offsets: np.ndarray, data: Any) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_buffers(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of a large_string or large_binary array."""
    if len(text) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int64, text.offset + len(text) + 1)[text.offset :]
    return starts, np.frombuffer(data or b"", np.uint8)


def text_if_any(values: pa.Array) -> pa.Array | None:
    """None for values that have no text, such as lists."""
    try:
        return values.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def widened(kind: pa.DataType) -> pa.DataType:
    """The type for the same values with offsets of 64 bits."""
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(widened(kind.value_type))
    if kind in (pa.string(), pa.string_view()):
        return pa.large_string()
    return pa.large_binary() if kind in (pa.binary(), pa.binary_view()) else kind


def whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array, whatever the chunks."""
    if not isinstance(values, pa.ChunkedArray):
        return values
    if values.num_chunks == 1:
        return values.chunk(0)
    if values.nbytes > SMALL_OFFSETS:
        values = values.cast(widened(values.type))
    return pa.concat_arrays(values.chunks) if values.num_chunks else pa.nulls(0, values.type)
