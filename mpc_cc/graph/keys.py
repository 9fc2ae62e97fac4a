"""Dense numbers for sparse keys."""

import numpy as np

from mpc_cc.graph.hashing import buckets, text_hashes
from mpc_cc.graph.rows import Keys
from mpc_cc.runtime.jit import kernel, wide


@kernel
def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct int64 keys in order of appearance, and each key's position among them."""
    bits = 4
    while (1 << bits) < min(2 * len(keys), 1 << 20):
        bits += 1
    table = np.full(1 << bits, -1, np.int32)
    found = np.empty(len(keys), np.int64)
    codes = np.empty(len(keys), np.int32)
    count = position = wide(0)
    while True:
        count, position = _fill(table, bits, keys, found, codes, count, position)
        if position == len(keys):
            return found[:count].copy(), codes
        bits += 2
        table = np.full(1 << bits, -1, np.int32)
        _fill(table, bits, found[:count], found, np.empty(count, np.int32), wide(0), wide(0))


@kernel
def _fill(
    table: np.ndarray,
    bits: int,
    keys: np.ndarray,
    found: np.ndarray,
    codes: np.ndarray,
    count: int,
    position: int,
) -> tuple[int, int]:
    """Insert keys from `position` on, until they end or the table is half full."""
    while position < len(keys) and 2 * count < len(table):
        key = keys[position]
        slot = np.int64((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))
        while table[slot] >= 0 and found[table[slot]] != key:
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot], found[count] = count, key
            count += 1
        codes[position] = table[slot]
        position += 1
    return count, position


def ranked(keys: Keys) -> tuple[Keys, np.ndarray]:
    """The distinct keys in sorted order, and each key's rank among them (int32)."""
    if isinstance(keys, np.ndarray):
        keys = np.require(keys, np.int64, ["C", "W"])
        if len(keys) and int(keys.max()) - int(keys.min()) < 4 * len(keys):
            return _ranked_dense(keys, keys.min(), keys.max())
        found, codes = distinct(keys)
        order = np.argsort(found)
        names = found[order]
    else:
        import pyarrow.compute as pc

        encoded = keys.dictionary_encode()
        arrow_order = pc.sort_indices(encoded.dictionary)
        names = encoded.dictionary.take(arrow_order)
        order = np.from_dlpack(arrow_order).astype(np.intp)
        codes = np.from_dlpack(encoded.indices)
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    return names, ranks[codes]


@kernel
def _ranked_dense(keys: np.ndarray, low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
    ranks = np.zeros(high - low + 1, np.int32)
    for key in keys:
        ranks[key - low] = 1
    names = np.empty(min(len(keys), len(ranks)), np.int64)
    count = 0
    for offset in range(len(ranks)):
        if ranks[offset]:
            names[count], ranks[offset] = low + offset, count
            count += 1
    codes = np.empty(len(keys), np.int32)
    for position in range(len(keys)):
        codes[position] = ranks[keys[position] - low]
    return names[:count].copy(), codes


def positions(keys: Keys, among: Keys) -> np.ndarray:
    """Where each key is among distinct keys, or -1 (int32)."""
    if len(keys) == 0 or len(among) == 0:
        return np.full(len(keys), -1, np.int32)
    if isinstance(keys, np.ndarray):
        codes = distinct(np.concatenate([among, keys], dtype=np.int64))[1]
    else:
        import pyarrow as pa

        codes = np.from_dlpack(pa.concat_arrays([among, keys]).dictionary_encode().indices)
    return np.where(codes[len(among) :] < len(among), codes[len(among) :], np.int32(-1))


def text_homes(text: Keys, count: int) -> np.ndarray:
    """A number below `count` for each text of an Arrow array, the same wherever it is hashed."""
    if count == 1 or len(text) == 0:
        return np.zeros(len(text), np.int32)
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int64, text.offset + len(text) + 1)[text.offset :]
    return buckets(0, text_hashes(starts, np.frombuffer(data, np.uint8)), count)
