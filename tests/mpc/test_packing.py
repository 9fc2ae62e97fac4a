import pickle

import numpy as np
import pyarrow as pa
import pytest

from mpc_cc.mpc.spark.packing import dumps


def arrays(dtype):
    random = np.random.default_rng(0)
    for length in (0, 127, 128, 1025, 3000):
        noise = np.frombuffer(random.bytes(length * 6 * np.dtype(dtype).itemsize), dtype)
        table = noise.reshape(length, 6)
        yield from (
            noise,
            noise[::3],
            np.sort(noise),
            table,
            table.T,
            table.T.copy(),
            table[:, 1:3],
        )
    for bits in range(64):
        values = random.integers(-(1 << bits), 1 << bits, 700)
        yield from (values.astype(dtype), np.cumsum(values).astype(dtype))


@pytest.mark.parametrize("dtype", ["i1", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_bit_of_an_array_comes_back(dtype):
    for array in arrays(dtype):
        found = pickle.loads(dumps(array))
        assert (found.dtype, found.shape) == (array.dtype, array.shape)
        assert found.tobytes() == array.tobytes()


@pytest.mark.parametrize(
    "array, bits",
    [
        (np.broadcast_to(np.int32(-7), 12_800), 0),
        (np.arange(12_800) % 3 == 0, 1),
        (np.arange(12_800, dtype=np.int64) * 1000, 0),
        (np.random.default_rng(0).integers(-500, 500, 12_800), 11),
        (np.random.default_rng(0).integers(0, [4, 1024], (12_800, 2), np.int32), 12),
    ],
)
def test_a_row_takes_about_the_bits_that_it_needs(array, bits):
    data = dumps(array)
    assert len(data) * 8 / len(array) < bits + 2
    found = pickle.loads(data)
    assert np.array_equal(found, array)
    assert found.flags.writeable and found.flags.c_contiguous


@pytest.mark.parametrize("pattern", ["", "record-{:08x}"])
def test_texts_come_back_from_any_slice_in_few_bytes(pattern):
    texts = pa.array([pattern.format(n).encode() for n in range(5000)], pa.large_binary())[77:4000]
    data = dumps(texts)
    assert pickle.loads(data).equals(texts)
    assert len(data) < 4 * len(texts)
