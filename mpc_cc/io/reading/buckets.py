"""Buckets as 63-bit hashes of their text, so that no format, type or batch changes them."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_buffers, to_numpy
from mpc_cc.graph.hashing import mix, text_hashes
from mpc_cc.graph.rows import NO_BUCKET
from mpc_cc.io.reading.pairs import is_text
from mpc_cc.runtime.jit import kernel

_WRITTEN_NULL = r"^(|NA|#?N/A|n/a|NaN|nan|null|NULL|None|\\N)$"


def bucket_rows(parts: Sequence[pa.Array], has_band: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each bucket, the row that names it and its hash. Every row comes at least once.

    The last part may list a record's buckets. Beside a band, such a list is that band's one key.
    """
    *others, last = parts
    last = _parsed_lists(last) if is_text(last.type) and not has_band else last
    rows = np.arange(len(last))
    if has_band or not hasattr(last, "flatten") or pa.types.is_struct(last.type):
        hashes = _hashes(last)
    else:
        owners, places, values = flattened(last)
        hashes = _hashes(values)
        if pa.types.is_nested(values.type):  # Spark ML: a vector for each band, in order
            hashes = _combined(places + 1, hashes)
        bare = np.setdiff1d(rows, owners)
        rows, hashes = np.append(owners, bare), np.append(hashes, np.full(len(bare), NO_BUCKET))
    for part in others:
        hashes = _combined(_hashes(part)[rows], hashes)
    return rows, hashes


def _parsed_lists(text: pa.Array) -> pa.Array:
    """In a text file, a list is written `[1, 2]` or `['a' 'b']`."""
    text = text.cast(pa.large_string())
    listed = pc.starts_with(text, "[")
    if not pc.any(listed).as_py():
        return text
    inner = pc.replace_substring_regex(pc.utf8_trim(text, "[]'\" "), r"['\"]?[,\s]+['\"]?", "\0")
    return pc.split_pattern(pc.if_else(listed, inner, text), "\0")


def flattened(lists: pa.Array) -> tuple[np.ndarray, np.ndarray, pa.Array]:
    """Each element's row, its place in its list, and its value."""
    lengths = to_numpy(pc.list_value_length(lists).cast(pa.int64()), np.int64)
    lengths = lengths * to_numpy(lists.is_valid(), bool)
    owners = np.repeat(np.arange(len(lists)), lengths)
    return owners, np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners], lists.flatten()


def _hashes(values: pa.Array) -> np.ndarray:
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        return _hashes(values.storage)
    if pa.types.is_dictionary(kind):
        return _hashes(values.dictionary_decode())
    if pa.types.is_nested(kind):
        total = np.zeros(len(values), np.int64)
        if pa.types.is_struct(kind):
            for place, field in enumerate(values.flatten(), 1):
                total ^= _combined(np.full(len(values), place), _hashes(field))
        else:
            owners, places, elements = flattened(values)
            np.bitwise_xor.at(total, owners, _combined(places + 1, _hashes(elements)))
        return total
    text = values.cast(pa.large_binary() if "binary" in str(kind) else pa.large_string())
    known = pc.and_kleene(text.is_valid(), pc.invert(pc.match_substring_regex(text, _WRITTEN_NULL)))
    return np.where(to_numpy(known, bool), text_hashes(*text_buffers(text)), NO_BUCKET)


@kernel
def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A bucket with a null part is no bucket."""
    hashes = np.full(len(first), NO_BUCKET, np.int64)
    for row in range(len(hashes)):
        if first[row] != NO_BUCKET and second[row] != NO_BUCKET:
            hashes[row] = mix(mix(0, first[row]), second[row]) | 1
    return hashes
