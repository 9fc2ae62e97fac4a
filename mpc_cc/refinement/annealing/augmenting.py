"""Augmenting paths, as in a matching: a chain of pairs changes partners to take in two singles.

Single moves let two lone vertices meet only by a random walk, which on a long path takes time
that grows with the square of their distance.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import repulsion
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.objective.cost import Judged, better, judged
from mpc_cc.runtime.jit import kernel

PASSES = 3
SINGLE, IN_A_GROUP = -1, -2


class Matching(NamedTuple):
    mates: np.ndarray  # int32: the other vertex of a pair, or SINGLE, or IN_A_GROUP
    values: np.ndarray  # int64: what that pair is worth


def augment(graph: Csr, now: Judged) -> Judged:
    """A clustering that costs no more, and differs only where that gains."""
    matching = _matching(graph, now)
    if _augment_once(graph, matching) == 0:
        return now
    for _ in range(PASSES - 1):
        if _augment_once(graph, matching) == 0:
            break
    vertices, mates = np.arange(len(now.labels), dtype=np.int32), matching.mates
    labels = np.where(mates >= 0, np.minimum(vertices, mates), vertices)
    return better(now, judged(graph, np.where(mates == IN_A_GROUP, now.labels, labels)))


@kernel
def _matching(graph: Csr, now: Judged) -> Matching:
    """Three vertices count as a pair and a single if one of them loses nothing by leaving."""
    labels, size = smallest_member(now.labels), len(now.labels)
    sizes, spare = np.zeros(size, np.int32), np.full(size, -1, np.int32)
    for vertex, label in enumerate(labels):
        sizes[label] += 1
        if now.margins[vertex] == 0:
            spare[label] = vertex
    mates, values = np.full(size, IN_A_GROUP, np.int32), np.zeros(size, np.int64)
    for vertex, label in enumerate(labels):
        if sizes[label] > 3 or (sizes[label] == 3 and spare[label] < 0):
            continue
        mates[vertex] = SINGLE
        left_out = spare[label] if sizes[label] == 3 else -1
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            head = graph.neighbors[arc]
            if labels[head] == label and left_out != vertex and left_out != head:
                mates[vertex] = head
                values[vertex] = graph.affinity[arc] - repulsion(graph, vertex, head)
    return Matching(mates, values)


@kernel
def _augment_once(graph: Csr, matching: Matching) -> int:
    """A depth-first search from each single. No vertex is entered twice, so it is linear."""
    (mates, values), size, found = matching, len(matching.mates), 0
    seen = mates == IN_A_GROUP
    # At each depth: the vertex that needs a partner, its next arc, and the gain so far.
    path, cursors = np.empty(size, np.int32), np.empty(size, np.int64)
    gains = np.zeros(size, np.int64)
    for root in range(size):
        if mates[root] != SINGLE or seen[root]:
            continue
        depth, seen[root], path[0], cursors[0] = 0, True, root, graph.offsets[root]
        while depth >= 0:
            vertex, arc = path[depth], cursors[depth]
            if arc == graph.offsets[vertex + 1]:
                depth -= 1
                continue
            cursors[depth], head = arc + 1, graph.neighbors[arc]
            if seen[head]:
                continue
            value = graph.affinity[arc] - repulsion(graph, vertex, head)
            if value > 0 and mates[head] >= 0:
                depth += 1
                path[depth], cursors[depth] = mates[head], graph.offsets[mates[head]]
                gains[depth] = gains[depth - 1] + value - values[head]
                seen[head] = seen[mates[head]] = True
            elif value > 0 and gains[depth] + value > 0:
                seen[head], found = True, found + 1
                for step in range(depth + 1):
                    one, other = path[step], graph.neighbors[cursors[step] - 1]
                    worth = graph.affinity[cursors[step] - 1] - repulsion(graph, one, other)
                    mates[one], mates[other], values[one], values[other] = other, one, worth, worth
                break
    return found
