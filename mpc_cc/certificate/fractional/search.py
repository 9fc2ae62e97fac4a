"""Find cycles and stars that the levels violate, and add them as rows."""

import heapq
from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.fractional.ascent import adjust, clipped
from mpc_cc.certificate.fractional.rows import NONE, PAIRS, ROWS, Packing, pair_key, slot_of
from mpc_cc.certificate.problem import Arcs, Problem, absent_value
from mpc_cc.graph.hashing import mix
from mpc_cc.runtime.jit import inlined, kernel

MAX_LEAVES = 16  # a star's entries grow with the square of its leaves
MAX_CANDIDATES = 256  # for the leaves of one star
SLIGHTEST = 0.05  # of a typical value; a pair worth nothing must not stall its rows


class Setting(NamedTuple):
    """What stays the same while a packing grows."""

    problem: Problem
    attracting: Arcs
    labels: np.ndarray  # the clustering at which levels start
    typical: float  # the size of a value


class Reach(NamedTuple):
    """How hard to look, from one vertex."""

    violation: float  # the least that is worth a row
    arcs: int  # scanned for cycles, for each arc of its own
    stars: int  # tried, and more at a vertex with many arcs


@inlined
def rate_of(value: int, typical: float) -> float:
    """A load of about its own value takes a pair from joined to cut."""
    return 1 / (abs(value) + SLIGHTEST * typical)


@kernel
def start_levels(setting: Setting, packing: Packing) -> None:
    problem, labels = setting.problem, setting.labels
    for pair, value in enumerate(problem.values):
        packing.rates[pair] = rate_of(value, setting.typical)
        joined = labels[problem.tails[pair]] == labels[problem.heads[pair]]
        packing.levels[pair] = joined + value * packing.rates[pair]


@inlined
def _joined(table: np.ndarray, keys: np.ndarray, levels: np.ndarray, one: int, other: int) -> float:
    pair = table[slot_of(table, keys, pair_key(one, other))]
    return 0.0 if pair == NONE else clipped(levels[pair])


@kernel
def _add_row(
    setting: Setting, packing: Packing, plus: np.ndarray, minus: np.ndarray, limit: int
) -> None:
    """Add a row if there is room. Its plus pairs are numbers, and its minus pairs are keys."""
    counts, table, keys, entries = packing.counts, packing.table, packing.keys, packing.entries
    row = counts[ROWS]
    start = packing.starts[row]
    stop = start + len(plus) + len(minus)
    if stop > len(entries):
        return
    for place, pair in enumerate(plus):
        entries[start + place] = pair
    for place, key in enumerate(minus):
        slot = slot_of(table, keys, key)
        if table[slot] == NONE:
            pair, tail, head = counts[PAIRS], key >> 32, key & 0xFFFFFFFF
            if pair == len(keys):
                return
            value = absent_value(setting.problem, tail, head)
            table[slot], keys[pair], packing.values[pair] = pair, key, value
            packing.rates[pair] = rate_of(value, setting.typical)
            joined = setting.labels[tail] == setting.labels[head]
            packing.levels[pair] = min(joined + value * packing.rates[pair], 0.0)
            counts[PAIRS] += 1
        entries[start + len(plus) + place] = ~table[slot]
    packing.starts[row + 1], packing.limits[row] = stop, limit
    packing.amounts[row] = adjust(entries, start, stop, limit, 0.0, packing.levels, packing.rates)
    counts[ROWS] += 1


@kernel
def add_cycles(
    setting: Setting, packing: Packing, roots: np.ndarray, reach: Reach, seed: int
) -> int:
    """Close the shortest paths from each root. A pair is as long as it is cut. Returns steps."""
    offsets, neighbors, pairs = setting.attracting
    table, keys, levels, size = packing.table, packing.keys, packing.levels, len(setting.labels)
    distances, done = np.full(size, np.inf), np.zeros(size, np.bool_)
    parents, parent_pairs = np.empty(size, np.int32), np.empty(size, np.int32)
    reached, path = np.empty(size, np.int32), np.empty(size, np.int32)
    closing, steps = np.empty(1, np.int64), 0
    hop = reach.violation  # It favours short paths, and its noise spreads them.
    for root in roots:
        heap, distances[root], count = [(0.0, root)], 0.0, 0
        noise, left = mix(seed, root), reach.arcs * (offsets[root + 1] - offsets[root] + 4)
        while heap and left > 0:
            distance, vertex = heapq.heappop(heap)
            if done[vertex]:
                continue
            done[vertex] = True
            first, degree = offsets[vertex], offsets[vertex + 1] - offsets[vertex]
            scanned = min(degree, left)
            if scanned < degree:
                first += (noise >> 8 & 0xFFFFFFF) % (degree - scanned + 1)
            left, steps = left - scanned, steps + scanned
            for arc in range(first, first + scanned):
                other = neighbors[arc]
                if distances[other] <= distance + hop:
                    continue
                noise = noise * 6364136223846793005 + 1442695040888963407
                length = 1 - clipped(levels[pairs[arc]]) + hop * (1 + (noise >> 54 & 1023) / 1024)
                if distance + length < min(distances[other], 1.0):
                    if distances[other] == np.inf:
                        reached[count], count = other, count + 1
                    distances[other] = distance + length
                    parents[other], parent_pairs[other] = vertex, pairs[arc]
                    heapq.heappush(heap, (distance + length, other))
        for end in reached[:count]:
            if parents[end] == root:
                continue
            # Rows that were just added have moved the levels, so the path is measured again.
            excess, length, vertex = 1 - _joined(table, keys, levels, root, end), 0, end
            while vertex != root and excess > reach.violation:
                path[length], length = parent_pairs[vertex], length + 1
                excess -= 1 - clipped(float(levels[parent_pairs[vertex]]))
                vertex = parents[vertex]
            if excess > reach.violation:
                closing[0] = pair_key(root, end)
                _add_row(setting, packing, path[:length], closing, length - 1)
        for vertex in reached[:count]:
            distances[vertex], done[vertex] = np.inf, False
        distances[root], done[root] = np.inf, False
        steps += 16 * count
    return steps


@kernel
def add_stars(
    setting: Setting, packing: Packing, centres: np.ndarray, reach: Reach, seed: int
) -> int:
    """Grow stars greedily, each from a random first leaf. Returns the steps."""
    offsets, neighbors, pairs = setting.attracting
    table, keys, levels = packing.table, packing.keys, packing.levels
    arcs, gains = np.empty(MAX_CANDIDATES, np.int64), np.empty(MAX_CANDIDATES)
    spokes, leaves = np.empty((2, MAX_LEAVES), np.int32)
    between, steps = np.empty(MAX_LEAVES**2, np.int64), 0
    for centre in centres:
        first, degree = offsets[centre], offsets[centre + 1] - offsets[centre]
        for attempt in range(min(reach.stars + degree // MAX_LEAVES, degree - 2)):
            turn, count = mix(mix(seed, centre), attempt) % degree, 0
            for step in range(min(degree, MAX_CANDIDATES)):
                arc = first + (turn + step) % degree
                if levels[pairs[arc]] > reach.violation:
                    arcs[count], gains[count] = arc, clipped(levels[pairs[arc]])
                    count += 1
            size, best, excess = 0, 0, -1.0
            while count > 0 and size < MAX_LEAVES:
                chosen, excess = arcs[best], excess + gains[best]
                leaf = neighbors[chosen]
                spokes[size], leaves[size], size = pairs[chosen], leaf, size + 1
                steps += 4 * count
                best, left = 0, 0
                for place in range(count):
                    arc = arcs[place]
                    if arc == chosen:
                        continue
                    gain = gains[place] - _joined(table, keys, levels, leaf, neighbors[arc])
                    if gain > reach.violation:
                        arcs[left], gains[left] = arc, gain
                        best, left = left if gain > gains[best] else best, left + 1
                count = left
            if size > 2 and excess > reach.violation:
                count = 0
                for one in range(size):
                    for other in range(one):
                        between[count] = pair_key(leaves[one], leaves[other])
                        count += 1
                _add_row(setting, packing, spokes[:size], between[:count], 1)
    return steps
