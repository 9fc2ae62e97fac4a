"""Group clusters into parts that can be annealed apart.

Edges between parts stay cut, so gains add up exactly, but no vertex can move across. Clusters
between which a vertex could move at little loss are therefore kept together.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import uniform
from mpc_cc.graph.partitions import find_root, group_by
from mpc_cc.objective.cost import typical_value
from mpc_cc.runtime.jit import inlined, kernel, wide
from mpc_cc.runtime.prefetch import prefetch

MAX_LOSS = 2.5
RANKS, GAIN_RANKS = 32, 10
LINKS_PER_VERTEX = 2
SLACK = 1.1
ARCS_AHEAD = 24  # between asking for a cluster's figures and reading them
_JITTER = 1.0  # in typical values; it makes each grouping differ from the last
_RANKS_PER_LOSS = (RANKS - 1 - GAIN_RANKS) / (MAX_LOSS + _JITTER)
FREE_RANKS = GAIN_RANKS + int(_JITTER * _RANKS_PER_LOSS)  # only a move with no loss has these
_URGENT_RANKS = GAIN_RANKS - 3  # These join before weaker links can fatten their ends.


class Links(NamedTuple):
    sources: np.ndarray  # int32 labels
    targets: np.ndarray
    ranks: np.ndarray  # int8, below RANKS: the lower, the less the move would lose


@kernel
def near_moves(
    graph: Csr, labels: np.ndarray, masses: np.ndarray, names: np.ndarray, seed: int
) -> Links:
    """The cheapest two moves of each vertex that has arcs here.

    `masses` goes by label, and so do `names`, which are the same on every machine. Moves that gain
    break their ties by name, so the scattered members of a cluster all turn to the same few.
    """
    offsets, neighbors, affinity, unit, weights = graph
    yardstick, last = typical_value(graph), len(neighbors) - 1
    room = LINKS_PER_VERTEX * (len(offsets) - 1)
    sources, targets = np.empty(room, np.int32), np.empty(room, np.int32)
    ranks, pulls, count = np.empty(room, np.int8), np.zeros(len(masses), np.int64), 0
    for vertex in range(len(offsets) - 1):
        own = labels[vertex]
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(labels, neighbors[min(arc + 2 * ARCS_AHEAD, last)])
            coming = labels[neighbors[min(arc + ARCS_AHEAD, last)]]
            prefetch(pulls, coming)
            prefetch(masses, coming)
            pulls[labels[neighbors[arc]]] += affinity[arc]
        push = unit * weights[vertex]
        held, pulls[own] = (pulls[own] - push * (masses[own] - weights[vertex])) / yardstick, 0
        scale = 1 / max(1.0, held / 8)  # In a large cluster, what counts is the share lost.
        best = second = MAX_LOSS + _JITTER
        best_label = second_label = -1
        stake = 0.0  # A vertex with many gaining moves is a piece of a large cluster yet to form.
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            label = labels[neighbors[arc]]
            if pulls[label] == 0:
                continue
            loss, pulls[label] = held - (pulls[label] - push * masses[label]) / yardstick, 0
            stake += max(0.0, -loss * scale)
            if loss * scale >= second:
                continue
            loss = loss * scale + _JITTER * uniform(seed, names[label] if loss < 0 else arc)
            if loss < best:
                best, second, best_label, second_label = loss, best, label, best_label
            elif loss < second:
                second, second_label = loss, label
        for loss, label in ((best, best_label), (second, second_label)):
            if label >= 0:
                sources[count], targets[count] = own, label
                ranks[count] = _rank(-stake if loss < 0 else loss)
                stake += min(0.0, loss)
                count += 1
    return Links(sources[:count], targets[:count], ranks[:count])


@inlined
def _rank(loss: float) -> int:
    """A rank for each doubling of a gain, and then for even steps of a loss."""
    if loss < 0:
        return max(0, GAIN_RANKS - 1 - int(np.log2(1 - loss)))
    return GAIN_RANKS + int(loss * _RANKS_PER_LOSS)


def least_gains(ranks: np.ndarray) -> np.ndarray:
    """The least stake behind each of these ranks, in typical values."""
    return (1 << (GAIN_RANKS - 1 - ranks.astype(np.int64)).clip(0)) - 1


@kernel
def pack(loads: np.ndarray, links: Links, parts: int, room: int) -> np.ndarray:
    """A part for each cluster, or -1 where none has room. Clusters are positions in `loads`.

    Parts are about equal, except that the largest clusters must be able to meet.
    """
    capacity = min(room, int(SLACK * loads.sum() / parts) + 4 * loads.max())
    roots = _bundles(loads, links, capacity)
    totals = np.zeros(len(loads), np.int64)
    for cluster, root in enumerate(roots):
        totals[root] += loads[cluster]
    orders = np.empty(len(loads), np.int32)  # by size, roughly, from the largest down
    for root, total in enumerate(totals):
        orders[root] = 255 - int(4 * np.log2(total + 1))
    chosen, filled = np.full(len(loads), -1, np.int32), np.zeros(parts, np.int64)
    part, limit = 0, 0
    for root in group_by(orders, 256)[1]:
        if totals[root] == 0:
            continue
        if filled[part] >= limit or filled[part] + totals[root] > capacity:
            part = wide(filled.argmin())
            limit = filled[part] + capacity // 256
        if filled[part] + totals[root] <= room:  # An uneven part is better than none.
            chosen[root] = part
            filled[part] += totals[root]
    result = chosen[roots]
    _follow_links(loads, links, result, filled, capacity)
    return result


@kernel
def _bundles(loads: np.ndarray, links: Links, limit: int) -> np.ndarray:
    """Join linked clusters, the cheapest links first, in bundles that grow to half of `limit`."""
    parents, totals = np.arange(len(loads), dtype=np.int32), loads.copy()
    order = group_by(links.ranks.astype(np.int32), RANKS)[1]
    for shift in (6, 3, 1):
        left = 0
        for link in order:
            one = find_root(parents, wide(links.sources[link]))
            other = find_root(parents, wide(links.targets[link]))
            if one == other:
                continue
            halvings = min(shift, 2) if links.ranks[link] < _URGENT_RANKS else shift
            if totals[one] + totals[other] <= limit >> halvings:
                parents[max(one, other)] = min(one, other)
                totals[min(one, other)] = totals[one] + totals[other]
            else:
                order[left] = link
                left += 1
        order = order[:left]
    for cluster in range(len(parents)):
        parents[cluster] = parents[parents[cluster]]
    return parents


@kernel
def _follow_links(
    loads: np.ndarray, links: Links, parts: np.ndarray, filled: np.ndarray, capacity: int
) -> None:
    """Move each cluster to the part that it has the most and cheapest links to, if it fits."""
    count = len(links.ranks)
    bounds, order = group_by(np.concatenate((links.sources, links.targets)), len(loads))
    votes = np.zeros(len(filled) + 1, np.int64)
    for _ in range(2):
        for cluster in range(len(loads)):
            best = own = parts[cluster]
            ends = order[bounds[cluster] : bounds[cluster + 1]]
            for end in ends:
                other = links.targets[end] if end < count else links.sources[end - count]
                votes[parts[other]] += (RANKS - links.ranks[end % count]) ** 2
            votes[-1] = 0
            for end in ends:
                part = parts[links.targets[end] if end < count else links.sources[end - count]]
                if votes[part] > votes[best] and filled[part] + loads[cluster] <= capacity:
                    best = part
            for end in ends:
                votes[parts[links.targets[end] if end < count else links.sources[end - count]]] = 0
            if best != own:
                parts[cluster] = best
                filled[best] += loads[cluster]
                if own >= 0:
                    filled[own] -= loads[cluster]
