"""Seeded hashing. Every random choice hashes what it is about, so no layout can change it."""

import hashlib

import numpy as np

from mpc_cc.runtime.jit import kernel, wide


def derive(seed: int, *purpose: object) -> int:
    """An independent 63-bit seed for one purpose, such as ("select", round, trial)."""
    digest = hashlib.blake2b(repr((int(seed), *map(str, purpose))).encode(), digest_size=8)
    return int.from_bytes(digest.digest(), "little") >> 1


@kernel
def mix(seed: int, value: int) -> int:
    """A 63-bit hash of `value` (the splitmix64 finaliser)."""
    bits = np.uint64(seed) + (np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@kernel
def uniform(seed: int, value: int) -> float:
    """A number in [0, 1) that depends on the arguments alone."""
    return (mix(seed, value) >> 10) * 2.0**-53


@kernel
def buckets(seed: int, values: np.ndarray, count: int) -> np.ndarray:
    """A bucket in range(count) for each value."""
    result = np.zeros(len(values), np.int32)
    if count > 1:
        for index in range(len(values)):
            result[index] = ((mix(seed, values[index]) >> 31) * count) >> 32
    return result


@kernel
def text_hashes(offsets: np.ndarray, data: np.ndarray) -> np.ndarray:
    """An odd 63-bit hash of each text, from the buffers of an Arrow array."""
    hashes = np.ones(len(offsets) - 1, np.int64)
    for row in range(len(hashes)):
        for at in range(offsets[row], offsets[row + 1]):
            hashes[row] = mix(hashes[row], data[at]) | 1
    return hashes


@kernel
def hash_rows(first: np.ndarray, second: np.ndarray) -> int:
    """A checksum that does not depend on the order of the rows. Those of parts add up."""
    total = 0
    for row, value in enumerate(first):
        total += mix(mix(wide(0), wide(value)), wide(second[row]))
    return total
