"""Hard constraints, on a graph that one machine holds.

There are two kinds. The vertices of a group share a cluster, and no cluster holds a tag twice.
A yes makes a group. A no is a tag of two vertices, and a source is a tag of all its records.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import find_root, group_by
from mpc_cc.runtime.jit import inlined, kernel, wide


class Tags(NamedTuple):
    """Vertex v has the tags values[bounds[v] : bounds[v + 1]]."""

    bounds: np.ndarray  # int64
    values: np.ndarray  # int32, not negative


class Constraints(NamedTuple):
    groups: np.ndarray  # int32: the smallest vertex of each vertex's group
    tags: Tags


def tags_of(holders: np.ndarray, values: np.ndarray, size: int) -> Tags:
    """From a row for each tag of each vertex."""
    bounds, order = group_by(holders.astype(np.int32), size)
    return Tags(bounds, values[order].astype(np.int32))


def holders_of(tags: Tags) -> np.ndarray:
    """The vertex of each of `tags.values`."""
    return np.repeat(np.arange(len(tags.bounds) - 1, dtype=np.int32), np.diff(tags.bounds))


def moved_tags(tags: Tags, places: np.ndarray, size: int) -> Tags:
    """The tags after vertex v has become places[v], or has been dropped if that is negative."""
    holders = places[holders_of(tags)]
    return tags_of(holders[holders >= 0], tags.values[holders >= 0], size)


def restricted(constraints: Constraints, vertices: np.ndarray) -> Constraints:
    """Those on these sorted vertices, numbered from 0. They must hold whole groups."""
    places = np.full(len(constraints.groups), -1, np.int32)
    places[vertices] = np.arange(len(vertices))
    tags = moved_tags(constraints.tags, places, len(vertices))
    return Constraints(places[constraints.groups[vertices]], tags)


def obeys(constraints: Constraints, labels: np.ndarray) -> bool:
    whole = np.array_equal(labels, labels[constraints.groups])
    return whole and not len(clashing(constraints.tags, labels))


def clashing(tags: Tags, labels: np.ndarray, ranks: np.ndarray | None = None) -> np.ndarray:
    """The vertices with a tag that a vertex of lower rank holds in the same cluster."""
    holders, values = holders_of(tags), tags.values
    if ranks is not None:
        order = np.argsort(ranks[holders], kind="stable")
        holders, values = holders[order], values[order]
    codes = distinct(labels[holders].astype(np.int64) << 32 | values)[1]
    # Codes are given in order of appearance, so only a new one raises their maximum.
    return holders[np.diff(np.maximum.accumulate(codes), prepend=-1) == 0]


@inlined
def tag_in(cluster: int, tag: int) -> int:
    """The key of a tag in a cluster, for a table of the tags that clusters hold."""
    return wide(cluster) << 32 | wide(tag)


@kernel
def linked(tags: Tags, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Join the ends of each link in turn, unless that puts a tag twice in a cluster.

    Returns a label for each vertex. The side with fewer tags is the one that is looked through.
    """
    bounds, values = tags
    parents, counts = np.arange(len(bounds) - 1, dtype=np.int32), np.diff(bounds)
    firsts, lasts = bounds[:-1].copy(), bounds[1:] - 1  # of each cluster's list of tags
    following = np.arange(1, len(values) + 1)
    held = {-1: True}
    for vertex in range(len(parents)):
        for entry in range(bounds[vertex], bounds[vertex + 1]):
            held[tag_in(vertex, values[entry])] = True
    for link in range(len(tails)):
        few, many = find_root(parents, wide(tails[link])), find_root(parents, wide(heads[link]))
        if counts[few] > counts[many]:
            few, many = many, few
        entry, barred = firsts[few], few == many
        for _ in range(0 if barred else counts[few]):
            if tag_in(many, values[entry]) in held:
                barred = True
                break
            entry = following[entry]
        if barred:
            continue
        entry = firsts[few]
        for _ in range(counts[few]):
            held[tag_in(many, values[entry])] = True
            entry = following[entry]
        if counts[few]:
            following[lasts[many]], lasts[many] = firsts[few], lasts[few]
        parents[few] = many
        counts[many] += counts[few]
    for vertex in range(len(parents)):
        parents[vertex] = find_root(parents, vertex)
    return parents
