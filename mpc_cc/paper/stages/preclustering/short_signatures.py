"""Signatures as they travel. Most of their 64 bytes are zeros, and those are left out.

A list is sent as its members. A minhash is sent as groups of eight bins: a byte that tells which
of them are filled, and then their fingerprints.
"""

import numpy as np

from mpc_cc.mpc.machine import Parcel
from mpc_cc.paper.stages.preclustering.signatures import BINS, EXACT_LIMIT, Signatures
from mpc_cc.runtime.jit import kernel


def shortened(signatures: Signatures, rows: np.ndarray, bounds: np.ndarray) -> dict[str, Parcel]:
    """These rows, of which machine i gets bounds[i] up to bounds[i + 1]."""
    counts = signatures.counts[rows]
    is_list = counts <= EXACT_LIMIT
    members = np.empty(counts.sum(where=is_list), np.int32)
    prints = np.empty((np.minimum(counts, BINS) + BINS // 8).sum(where=~is_list) + 1, np.uint8)
    member_bounds, print_bounds = _shorten(signatures, rows, bounds, members, prints)
    return {
        "counts": Parcel(bounds, (counts,)),
        "members": Parcel(member_bounds, (members,)),
        "prints": Parcel(print_bounds, (prints[: print_bounds[-1]],)),
    }


def lengthened(parcels: dict[str, Parcel]) -> Signatures:
    counts, members, prints = (parcels[name].columns[0] for name in ("counts", "members", "prints"))
    signatures = Signatures(counts, np.zeros((len(counts), EXACT_LIMIT), np.int32))
    _lengthen(members, prints, signatures)
    return signatures


@kernel
def _shorten(
    signatures: Signatures,
    rows: np.ndarray,
    bounds: np.ndarray,
    members: np.ndarray,
    prints: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill `members` and `prints`, and return their bounds."""
    counts, words = signatures
    bins = words.view(np.uint8)
    member_bounds, print_bounds = np.zeros_like(bounds), np.zeros_like(bounds)
    listed = printed = 0
    for machine in range(len(bounds) - 1):
        for row in rows[bounds[machine] : bounds[machine + 1]]:
            if counts[row] <= EXACT_LIMIT:
                for slot in range(counts[row]):
                    members[np.uint64(listed + slot)] = words[row, slot]
                listed += counts[row]
                continue
            for group in range(0, BINS, 8):
                start, filled = printed, 0
                printed += 1
                for slot in range(8):
                    # An empty bin is written too, and then overwritten, which spares a branch.
                    prints[np.uint64(printed)] = value = bins[row, np.uint64(group + slot)]
                    filled |= (value != 0) << slot
                    printed += value != 0
                prints[start] = filled
        member_bounds[machine + 1], print_bounds[machine + 1] = listed, printed
    return member_bounds, print_bounds


@kernel
def _lengthen(members: np.ndarray, prints: np.ndarray, signatures: Signatures) -> None:
    counts, words = signatures
    bins, last = words.view(np.uint8), len(prints) - 1
    listed = printed = 0
    for row, count in enumerate(counts):
        if count <= EXACT_LIMIT:
            for slot in range(count):
                words[row, slot] = members[np.uint64(listed + slot)]
            listed += count
            continue
        for group in range(0, BINS, 8):
            filled = np.int64(prints[printed])
            printed += 1
            for slot in range(8):
                is_filled = filled >> slot & 1
                bins[row, np.uint64(group + slot)] = (
                    is_filled * prints[np.uint64(min(printed, last))]
                )
                printed += is_filled  # type: ignore[assignment]
