"""Closed neighbourhoods in 64 bytes, so that comparing them costs no degree-squared traffic.

Up to 16 vertices, a signature lists them. Beyond, it is a one-permutation minhash: 64 bins, each
with a one-byte fingerprint of its least member. Only attracting pairs make neighbours.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, attracts
from mpc_cc.graph.hashing import mix
from mpc_cc.runtime.jit import inlined, kernel
from mpc_cc.runtime.prefetch import prefetch
from mpc_cc.runtime.threads import in_ranges

EXACT_LIMIT = 16
BINS = 64
ARCS_AHEAD = 12  # between asking for a signature and reading it
_EMPTY = np.iinfo(np.int64).max


class Signatures(NamedTuple):
    counts: np.ndarray  # int32: the size of each closed neighbourhood
    words: np.ndarray  # int32, 16 a row


@kernel
def sign(block: Block, seed: int) -> Signatures:
    offsets, neighbors = block.offsets, block.neighbors
    counts = block.degrees[: block.size] + np.int32(1)
    words = np.zeros((block.size, EXACT_LIMIT), np.int32)
    prints, least = words.view(np.uint8), np.empty(BINS, np.int64)
    for vertex in range(block.size):
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            counts[vertex] -= not attracts(block, vertex, arc)
        exact, filled = counts[vertex] <= EXACT_LIMIT, 0
        if not exact:
            least[:] = _EMPTY
        for arc in range(offsets[vertex] - 1, offsets[vertex + 1]):
            itself = arc < offsets[vertex]
            if itself or attracts(block, vertex, arc):
                member = block.vertices[vertex if itself else neighbors[arc]]
                if exact:
                    words[vertex, filled] = member
                    filled += 1
                else:
                    _insert(least, prints, vertex, mix(seed, member))
    return Signatures(counts, words)


def agreeing_arcs(
    block: Block, own: Signatures, ghosts: Signatures, agreement: float, seed: int
) -> np.ndarray:
    """Whether each arc attracts, and its ends differ in under agreement * the larger count."""
    agrees = np.zeros(len(block.neighbors), bool)
    in_ranges(_compare, block.size, len(agrees), block, own, ghosts, float(agreement), seed, agrees)
    return agrees


@kernel
def _compare(
    begin: int,
    end: int,
    block: Block,
    own: Signatures,
    ghosts: Signatures,
    agreement: float,
    seed: int,
    agrees: np.ndarray,
) -> None:
    offsets, neighbors, size = block.offsets, block.neighbors, block.size
    own_words, ghost_words = own.words.ravel(), ghosts.words.ravel()
    # Rows 0 and 1 are an arc's ends. Row 2 is the minhash of one that has only a list.
    pair = np.empty((3, EXACT_LIMIT), np.int32)
    prints, least = pair.view(np.uint8), np.empty(BINS, np.int64)
    for vertex in range(begin, end):
        count = own.counts[vertex]
        for word in range(EXACT_LIMIT):
            pair[0, word] = own.words[vertex, word]
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[min(arc + ARCS_AHEAD, len(neighbors) - 1)]
            if head < size:
                prefetch(own.counts, head)
                prefetch(own_words, head * EXACT_LIMIT)
            else:
                prefetch(ghosts.counts, head - size)
                prefetch(ghost_words, (head - size) * EXACT_LIMIT)
            head = neighbors[arc]
            other = own.counts[head] if head < size else ghosts.counts[head - size]
            allowed = agreement * max(count, other)
            if abs(count - other) >= allowed or not attracts(block, vertex, arc):
                continue
            for word in range(EXACT_LIMIT):
                pair[1, word] = (
                    own.words[head, word] if head < size else ghosts.words[head - size, word]
                )
            if max(count, other) <= EXACT_LIMIT:
                common = 0
                for one in range(count):
                    for two in range(EXACT_LIMIT):
                        common += (two < other) & (pair[0, one] == pair[1, two])
                agrees[arc] = count + other - 2 * common < allowed
                continue
            first, second = (1, 0) if count < other else (0, 1)
            if min(count, other) <= EXACT_LIMIT:
                least[:], pair[2] = _EMPTY, 0
                for slot in range(min(count, other)):
                    _insert(least, prints, 2, mix(seed, pair[second, slot]))
                second = 2
            used = unequal = 0
            for slot in range(BINS):
                used += (prints[first, slot] | prints[second, slot]) != 0
                unequal += prints[first, slot] != prints[second, slot]
            # With Jaccard index J, the difference is (count + other) * (1 - J) / (1 + J).
            agrees[arc] = (count + other) * unequal < allowed * (2 * used - unequal)


@inlined
def _insert(least: np.ndarray, prints: np.ndarray, row: int, hashed: int) -> None:
    slot = hashed % BINS
    if hashed < least[slot]:
        least[slot], prints[row, slot] = hashed, 1 + hashed // BINS % 255
