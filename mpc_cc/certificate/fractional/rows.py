"""Inequalities that every clustering obeys, and the bound that amounts of them prove.

With z(p) = 1 if pair p is joined and 0 if it is cut, a row says

    sum of z over its plus pairs - sum of z over its minus pairs <= its limit.

A cycle: if all k pairs of a path are joined, so are its ends. The limit is k - 1.
A star: a centre joined to j leaves joins j(j - 1)/2 pairs of leaves. The limit is 1.

Take an amount y >= 0 of each row, and let a pair's load be the amounts in which it is plus, less
those in which it is minus. Then no clustering earns more than

    sum of limit * y over rows + sum of max(value - load, 0) over pairs.

That holds for any amounts, so nothing that finds them needs to be trusted.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.problem import Problem
from mpc_cc.runtime.jit import inlined, kernel, wide

NONE = -1
FRACTION_BITS = 20  # of an amount, at most; a firm value still fits 64 bits beside them
PAIRS, ROWS = range(2)  # the places of Packing.counts


class Packing(NamedTuple):
    """Pairs and rows, in arrays of fixed room. Listed pairs come first, and keep their numbers.

    An absent pair gets a number when a row first needs it.
    """

    counts: np.ndarray
    table: np.ndarray  # int32, a hash table of the pairs' numbers
    keys: np.ndarray  # int64: tail << 32 | head
    values: np.ndarray  # int64
    levels: np.ndarray  # float64: clipped to [0, 1], how far the pair counts as joined
    rates: np.ndarray  # float64: how far a unit of load lowers the level
    starts: np.ndarray  # int64: row i is entries[starts[i] : starts[i + 1]]
    entries: np.ndarray  # int32: a plus pair's number, or ~number for a minus pair
    limits: np.ndarray  # int32
    amounts: np.ndarray  # float64


def empty_packing(problem: Problem, absent: int, entries: int) -> Packing:
    """With room for this many absent pairs, and entries of rows."""
    pairs, rows = len(problem.values) + absent, entries // 3
    packing = Packing(
        counts=np.zeros(2, np.int64),
        table=np.full(1 << (3 * pairs // 2).bit_length(), NONE, np.int32),
        keys=np.empty(pairs, np.int64),
        values=np.empty(pairs, np.int64),
        levels=np.empty(pairs),
        rates=np.empty(pairs),
        starts=np.zeros(rows + 1, np.int64),
        entries=np.empty(entries, np.int32),
        limits=np.empty(rows, np.int32),
        amounts=np.zeros(rows),
    )
    _number_listed(problem, packing)
    return packing


@inlined
def pair_key(one: int, other: int) -> int:
    return wide(min(one, other)) << 32 | max(one, other)


@inlined
def slot_of(table: np.ndarray, keys: np.ndarray, key: int) -> int:
    """Where the table has this pair, or would put it."""
    mask = len(table) - 1
    slot = wide((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & mask
    while table[slot] != NONE and keys[table[slot]] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _number_listed(problem: Problem, packing: Packing) -> None:
    table, keys = packing.table, packing.keys
    for pair, value in enumerate(problem.values):
        keys[pair], packing.values[pair] = pair_key(problem.tails[pair], problem.heads[pair]), value
        table[slot_of(table, keys, keys[pair])] = pair
    packing.counts[PAIRS] = len(problem.values)


@kernel
def keep_rows(packing: Packing, kept: np.ndarray) -> None:
    starts, entries, count, start = packing.starts, packing.entries, 0, 0
    for row in range(packing.counts[ROWS]):
        stop = starts[row + 1]
        if kept[row]:
            for entry in range(start, stop):
                entries[starts[count] + entry - start] = entries[entry]
            starts[count + 1] = starts[count] + stop - start
            packing.limits[count] = packing.limits[row]
            packing.amounts[count] = packing.amounts[row]
            count += 1
        start = stop
    packing.counts[ROWS] = count


@kernel
def loads_of(packing: Packing, amounts: np.ndarray) -> np.ndarray:
    starts, entries = packing.starts, packing.entries
    loads = np.zeros(packing.counts[PAIRS], amounts.dtype)
    for row, amount in enumerate(amounts):
        for place in range(starts[row], starts[row + 1]):
            entry = entries[place]
            if entry >= 0:
                loads[entry] += amount
            else:
                loads[~entry] -= amount
    return loads


def row_tails(packing: Packing) -> np.ndarray:
    """A vertex of each row. A row starts with a plus pair."""
    return packing.keys[packing.entries[packing.starts[: packing.counts[ROWS]]]] >> 32


class Terms(NamedTuple):
    """A bound in exact integers, in units of 2 ** -shift: the pairs' terms less the rows'."""

    pairs: np.ndarray
    rows: np.ndarray
    rests: np.ndarray  # value - load: going against its sign adds that much to the bound
    shift: int


def exact_terms(packing: Packing, amounts: np.ndarray) -> Terms:
    """Round the amounts, and work out in integers what the rounded ones prove."""
    amounts = np.where(np.isfinite(amounts) & (amounts > 0), amounts, 0.0)
    total = float(amounts @ np.diff(packing.starts[: len(amounts) + 1]))
    shift = min(FRACTION_BITS, 60 - math.frexp(total)[1])  # No sum below can pass `total`.
    if shift < 0:
        amounts, shift = np.zeros_like(amounts), 0
    whole = np.rint(np.ldexp(amounts, shift)).astype(np.int64)
    values = packing.values[: packing.counts[PAIRS]] << shift
    rests = values - loads_of(packing, whole)
    pairs = np.maximum(values, 0) - np.maximum(rests, 0)
    return Terms(pairs, whole * packing.limits[: len(whole)], rests, shift)
