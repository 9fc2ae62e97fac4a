"""Ranks for text keys. Numbers do most of the work, in a third of the time that Arrow takes."""

import numpy as np
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_buffers, to_arrow
from mpc_cc.graph.keys import distinct, ranks_in
from mpc_cc.graph.rows import Keys
from mpc_cc.runtime.jit import kernel

FEW_TEXTS = 10_000
"""Arrow is done with these sooner than a kernel is loaded."""


def ranked_texts(keys: Keys) -> tuple[Keys, np.ndarray]:
    """As `keys.ranked`."""
    found, codes = _distinct(keys)
    order = _order(found)
    return found.take(to_arrow(order)), ranks_in(order)[codes]


def _distinct(keys: Keys) -> tuple[Keys, np.ndarray]:
    """Hashes tell texts apart, unless the check finds that two collide."""
    if len(keys) > FEW_TEXTS:
        hashes, codes = distinct(_quick_hashes(*_read_only(keys)))
        rows = np.empty(len(hashes), np.int64)
        rows[codes] = np.arange(len(keys))
        found = keys.take(to_arrow(rows))
        if found.take(to_arrow(codes)).equals(keys):
            return found, codes
    encoded = keys.dictionary_encode()
    return encoded.dictionary, np.from_dlpack(encoded.indices)


def _order(text: Keys) -> np.ndarray:
    """Eight bytes of each text settle most of the order, and Arrow sorts the ties."""
    if len(text) <= FEW_TEXTS:
        return _arrow_order(text)
    words = _first_words(*_read_only(text))
    order = np.argsort(words)
    is_like_next = np.diff(words[order]) == 0
    tied = np.flatnonzero(np.append(is_like_next, False) | np.append(False, is_like_next))
    if len(tied):
        rows = order[tied]
        order[tied] = rows[_arrow_order(text.take(to_arrow(rows)))]
    return order


def _read_only(text: Keys) -> list[np.ndarray]:
    """Its buffers. Arrow's may be writable or not, and a kernel would be compiled for each."""
    return [np.broadcast_to(buffer, buffer.shape) for buffer in text_buffers(text)]


def _arrow_order(text: Keys) -> np.ndarray:
    return np.from_dlpack(pc.sort_indices(text)).astype(np.intp)


@kernel
def _quick_hashes(starts: np.ndarray, data: np.ndarray) -> np.ndarray:
    """FNV-1a. Nothing may depend on these being distinct, or evenly spread."""
    hashes = np.empty(len(starts) - 1, np.int64)
    for row in range(len(hashes)):
        hashed = np.uint64(0xCBF29CE484222325)
        for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            hashed = (hashed ^ data[at]) * np.uint64(0x100000001B3)
        hashes[row] = hashed
    return hashes


@kernel
def _first_words(starts: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Of each text, as a number: the eight bytes after the beginning that all of them share."""
    count, shared = len(starts) - 1, starts[1] - starts[0]
    for row in range(count):
        shared, same = min(shared, starts[row + 1] - starts[row]), 0
        while same < shared and data[starts[row] + same] == data[starts[0] + same]:
            same += 1
        shared = same
    words = np.empty(count, np.uint64)
    for row in range(count):
        word = np.uint64(0)
        for at in range(starts[row] + shared, starts[row] + shared + 8):
            word = word << np.uint64(8) | np.uint64(data[at] if at < starts[row + 1] else 0)
        words[row] = word
    return words
