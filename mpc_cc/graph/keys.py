"""Dense numbers for sparse keys."""

import numpy as np

from mpc_cc.graph.hashing import buckets, text_hashes
from mpc_cc.graph.rows import Keys
from mpc_cc.runtime.jit import inlined, kernel, wide
from mpc_cc.runtime.prefetch import prefetch

KEYS_AHEAD = 16  # between asking for a key's slot and reading it


@kernel
def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct int64 keys in order of appearance, and each key's position among them."""
    low, high = (keys.min(), keys.max()) if len(keys) else (0, 0)
    if 0 <= high - low < 4 * len(keys):  # A difference that overflows is negative.
        return _distinct_dense(keys, low, high)
    bits = 4
    while (1 << bits) < min(2 * len(keys), 1 << 21):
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


@inlined
def _distinct_dense(keys: np.ndarray, low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
    """Each key has a slot of its own. Written without branches, which could not be predicted."""
    table, found = np.full(high - low + 1, -1, np.int32), np.empty(len(keys) + 1, np.int64)
    codes, count = np.empty(len(keys), np.int32), 0
    for position, key in enumerate(keys):
        slot, found[np.uint64(count)] = np.uint64(key - low), key
        is_new = table[slot] < 0
        codes[position] = table[slot] = count if is_new else table[slot]
        count += is_new
    return found[:count].copy(), codes


@inlined
def _home(key: int, bits: int) -> int:
    return wide((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))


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
        prefetch(table, _home(keys[min(position + KEYS_AHEAD, len(keys) - 1)], bits))
        key, slot = keys[position], _home(keys[position], bits)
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
    if not isinstance(keys, np.ndarray):
        from mpc_cc.graph.texts import ranked_texts  # Integer ids need no Arrow.

        return ranked_texts(keys)
    keys = np.require(keys, np.int64, ["C", "W"])
    if len(keys) and int(keys.max()) - int(keys.min()) < 4 * len(keys):
        return _ranked_dense(keys, keys.min(), keys.max())
    found, codes = distinct(keys)
    order = np.argsort(found)
    return found[order], ranks_in(order)[codes]


def ranks_in(order: np.ndarray) -> np.ndarray:
    """Where each position stands in this order (int32)."""
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    return ranks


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
    from mpc_cc.graph.buffers import text_buffers

    return buckets(0, text_hashes(*text_buffers(text)), count)
