"""Neighbour samples and special vertices, kept in one pass over a stream of edges.

A vertex keeps its distinct neighbours, ordered by a hash of the two ids, until they outgrow its
allowance. From then on it keeps the first k: a uniform sample, whose last hash tells the degree.
The allowance is SPECIAL_SHARE * k / h for a hash h of the id in (0, 1], so a vertex ends with
all its neighbours with probability SPECIAL_SHARE * k / degree, though no degree is known in
advance. Neither repeats nor order can change what is kept.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.paper.sampling.ids import IdTable, grow
from mpc_cc.paper.sampling.neighborhoods import HELD_OUT, Neighborhoods, sampled
from mpc_cc.paper.sampling.workspace import words
from mpc_cc.runtime.jit import inlined, kernel, wide

SPECIAL_SHARE = 0.25

SLICE = 8192
"""Rows of a batch that are numbered at a time, so that a batch's size costs no memory here."""


class Lists(NamedTuple):
    """One growing list per vertex, in a shared pool."""

    pool: np.ndarray  # int32
    starts: np.ndarray  # int64
    lengths: np.ndarray  # int32
    rooms: np.ndarray  # int32: the places that the list owns
    overflowed: np.ndarray  # bool: it has become a sample


class Sketch:
    """Feed it with `add`, then call `finish` once."""

    def __init__(self, sample_size: int, seed: int) -> None:
        self.peak_words = 0
        self._sample = max(sample_size, 2 * HELD_OUT + 1)
        self._ids = IdTable(seed)
        types = np.int32, np.int64, np.int32, np.int32, np.bool_
        self._lists = Lists(*(np.zeros(0, dtype) for dtype in types))
        self._used = 0

    def add(self, src: pa.Array, dst: pa.Array) -> None:
        """Take in edges between text ids, none of them null."""
        for start in range(0, len(src), SLICE):
            tails, heads = (
                self._ids.number(ids.slice(start, SLICE).cast(pa.large_string()))
                for ids in (src, dst)
            )
            for array in self._lists[1:]:
                grow(array, self._ids.count)
            done = 0
            while done < 2 * len(tails):
                done, self._used, wanted = _add_arcs(
                    self._lists, self._ids.keys, self._sample, tails, heads, done, self._used
                )
                if wanted:
                    self._compact()
                    # Spare room in proportion to the work of compacting keeps that work linear.
                    spare = max(self._used // 8, self._ids.count)
                    self._lists.pool.resize(self._used + wanted + spare, refcheck=False)
                self._count(2 * len(tails))

    def finish(self) -> tuple[pa.Array, Neighborhoods]:
        """The ids in sorted order, and the rows under that numbering."""
        size, lists = self._ids.count, self._lists
        np.copyto(lists.rooms, lists.lengths)
        self._compact()
        lists.pool.resize(self._used, refcheck=False)
        texts = self._ids.texts()
        indices = pc.sort_indices(texts)
        ids, order = texts.take(indices), np.frombuffer(indices.buffers()[1], np.int64, size)
        degrees, mass = _renumber(lists, self._ids.keys, self._sample, order)
        starts = lists.starts[order]
        # The last entry of a sample only set its threshold.
        stops = starts + lists.lengths[order] - lists.overflowed[order]
        graph = sampled(starts, stops, lists.pool, degrees, mass)
        self._count(words(ids, order, degrees, mass, starts, stops, graph.starts) + size)
        return ids, graph

    def _compact(self) -> None:
        order = np.argsort(self._lists.starts[: self._ids.count], kind="stable")
        self._count(2 * len(order) + 2 * SLICE)
        self._used = _compact(self._lists, order)

    def _count(self, passing: int) -> None:
        """Note the words held now, with those of short-lived arrays."""
        self.peak_words = max(self.peak_words, self._ids.words + words(self._lists) + passing)


@inlined
def _allowance(key: int, sample: int) -> float:
    return max(sample, SPECIAL_SHARE * sample / (1 - uniform(key, 0)))


@kernel
def _add_arcs(
    lists: Lists,
    keys: np.ndarray,
    sample: int,
    tails: np.ndarray,
    heads: np.ndarray,
    done: int,
    used: int,
) -> tuple[int, int, int]:
    """Add both arcs of each edge until the pool is full.

    Return the arcs done, the places of the pool in use, and how many more the next arc needs.
    """
    pool, starts, lengths, rooms, overflowed = lists
    for arc in range(done, 2 * len(tails)):
        vertex, other = tails[arc >> 1], heads[arc >> 1]
        if arc & 1:
            vertex, other = other, vertex
        key, start, length = keys[vertex], starts[vertex], wide(lengths[vertex])
        rank = mix(key, keys[other])
        if vertex == other or (
            overflowed[vertex] and rank >= mix(key, keys[pool[start + length - 1]])
        ):
            continue
        place, high = 0, length
        while place < high:
            middle = (place + high) >> 1
            if mix(key, keys[pool[start + middle]]) < rank:
                place = middle + 1
            else:
                high = middle
        if place < length and pool[start + place] == other:
            continue
        if overflowed[vertex] or length + 1 > _allowance(key, sample):
            overflowed[vertex] = True
            length = rooms[vertex] = sample
        else:
            if length == rooms[vertex]:
                room = min(2 * length + 2, sample) if length < sample else length + length // 4
                if used + room > len(pool):
                    return arc, used, room
                for entry in range(length):
                    pool[used + entry] = pool[start + entry]
                start, starts[vertex], rooms[vertex] = used, used, room
                used += room
            length += 1
        lengths[vertex] = length
        if place < length:
            for entry in range(start + length - 1, start + place, -1):
                pool[entry] = pool[entry - 1]
            pool[start + place] = other
    return 2 * len(tails), used, 0


@kernel
def _compact(lists: Lists, order: np.ndarray) -> int:
    """Close the gaps between lists, taken in the order of their starts. Return the places used."""
    pool, starts, lengths, rooms, _ = lists
    used = 0
    for vertex in order:
        start = starts[vertex]
        for entry in range(lengths[vertex]):
            pool[used + entry] = pool[start + entry]
        starts[vertex] = used
        used += rooms[vertex]
    return used


@kernel
def _renumber(
    lists: Lists, keys: np.ndarray, sample: int, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give vertex `order[i]` the number i in a compact pool. Return degrees and masses by it."""
    pool, starts, lengths, _, overflowed = lists
    numbers = np.empty(len(order), np.int32)
    degrees, mass = np.zeros(len(order)), np.zeros(len(order), np.float32)
    for number in range(len(order)):
        vertex = order[number]
        numbers[vertex], length = number, lengths[vertex]
        if overflowed[vertex]:
            last = pool[starts[vertex] + length - 1]
            degrees[number] = (sample - 1) * 2.0**63 / mix(keys[vertex], keys[last])
        else:
            degrees[number] = length
            mass[number] = 1 if length <= sample else length / (SPECIAL_SHARE * sample)
    for entry in range(len(pool)):
        pool[entry] = numbers[pool[entry]]
    return degrees, mass
