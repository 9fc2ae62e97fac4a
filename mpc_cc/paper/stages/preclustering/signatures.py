"""Closed neighbourhoods in 16 bytes, so that comparing them costs no degree-squared traffic.

A signature is an odd sketch (Mitzenmacher, Pagh and Pham, 2014): each member flips one bit, chosen
by its hash. Members that two vertices share cancel out, so the bits in which their signatures
differ count the others. A large neighbourhood is stood for by its members of least hash.
Only attracting pairs make neighbours.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, attracts
from mpc_cc.graph.hashing import mix
from mpc_cc.runtime.jit import inlined, kernel, wide
from mpc_cc.runtime.prefetch import prefetch
from mpc_cc.runtime.threads import in_ranges

BITS = 128
MOST_MEMBERS = 64  # More would set so many bits that a wide difference could not be read.
ARCS_AHEAD = 16  # between asking for a signature and reading it


class Signatures(NamedTuple):
    repelling: np.ndarray  # int32: the pairs that make no neighbour
    bits: np.ndarray  # uint64, two a row


def sign(block: Block, seed: int) -> Signatures:
    """Of the own vertices."""
    found = Signatures(np.zeros(block.size, np.int32), np.zeros((block.size, 2), np.uint64))
    in_ranges(_sign, block.size, len(block.neighbors), block, seed, found)
    return found


def agreeing_arcs(block: Block, signatures: Signatures, agreement: float) -> np.ndarray:
    """Whether each arc attracts, and its ends differ in under agreement * the larger count."""
    agrees, counts = np.zeros(len(block.neighbors), bool), block.degrees + 1 - signatures.repelling
    arguments = (block, counts, signatures.bits, _MEMBERS_BEHIND, float(agreement), agrees)
    in_ranges(_compare, block.size, len(agrees), *arguments)
    return agrees


def _members_behind() -> np.ndarray:
    """How many members it takes to leave each number of bits set, if two may flip the same."""
    bits = np.arange(BITS + 1)
    expected = np.log((1 - 2 * bits / BITS).clip(1 / BITS)) / np.log(1 - 2 / BITS)
    return bits + 2 * ((expected - bits).clip(0) // 2).astype(np.int64)


_MEMBERS_BEHIND = _members_behind()


@kernel
def _sign(begin: int, end: int, block: Block, seed: int, found: Signatures) -> None:
    offsets, neighbors, vertices = block.offsets, block.neighbors, block.vertices
    hashes = np.empty(MOST_MEMBERS, np.int64)
    for vertex in range(begin, end):
        arcs = range(offsets[vertex], offsets[vertex + 1])
        if len(arcs) >= len(hashes):
            hashes = np.empty(2 * len(arcs), np.int64)
        hashes[0], count = mix(seed, vertices[vertex]), 1
        for arc in arcs:
            hashes[count] = mix(seed, vertices[neighbors[arc]])
            count += attracts(block, vertex, arc)
        found.repelling[vertex] = len(arcs) + 1 - count
        if count > MOST_MEMBERS:
            _least_first(hashes, count)
        for member in range(min(count, MOST_MEMBERS)):
            bit = hashes[member] % BITS
            found.bits[vertex, bit // 64] ^= np.uint64(1) << np.uint64(bit % 64)


@inlined
def _least_first(hashes: np.ndarray, count: int) -> None:
    """Bring the least MOST_MEMBERS to the front: a quickselect, which splits on the next bit."""
    low, high, bit = 0, count, 62
    while low < MOST_MEMBERS < high and bit >= 0:
        middle = low
        for place in range(low, high):
            value = hashes[place]
            hashes[place], hashes[middle] = hashes[middle], value
            middle += 1 - (value >> bit & 1)
        low, high = (middle, high) if middle < MOST_MEMBERS else (low, middle)
        bit -= 1


@kernel
def _compare(
    begin: int,
    end: int,
    block: Block,
    counts: np.ndarray,
    bits: np.ndarray,
    members_behind: np.ndarray,
    agreement: float,
    agrees: np.ndarray,
) -> None:
    offsets, neighbors, words = block.offsets, block.neighbors, bits.ravel()
    for vertex in range(begin, end):
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            ahead = neighbors[min(arc + ARCS_AHEAD, len(neighbors) - 1)]
            prefetch(words, 2 * ahead)
            prefetch(counts, ahead)
            head = neighbors[arc]
            smaller, larger = min(counts[vertex], counts[head]), max(counts[vertex], counts[head])
            unequal = _ones(bits[vertex, 0] ^ bits[head, 0])
            unequal += _ones(bits[vertex, 1] ^ bits[head, 1])
            signed = min(larger, MOST_MEMBERS)
            twice_shared = signed + min(smaller, MOST_MEMBERS) - members_behind[unequal]
            difference = larger + smaller - min(twice_shared * larger / signed, 2 * smaller)
            if difference < agreement * larger:
                agrees[arc] = attracts(block, vertex, arc)


@inlined
def _ones(word: np.uint64) -> int:
    """The bits that are set, summed in pairs, fours and bytes. It compiles to one instruction."""
    pairs, fours = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word -= word >> np.uint64(1) & pairs
    word = (word & fours) + (word >> np.uint64(2) & fours)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return wide(word * np.uint64(0x0101010101010101) >> np.uint64(56))
