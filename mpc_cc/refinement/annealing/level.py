"""A graph whose nodes are groups of vertices, so that one move can carry a whole group."""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.partitions import group_by
from mpc_cc.objective.constraints import Constraints, Tags, moved_tags
from mpc_cc.objective.cost import typical_value
from mpc_cc.runtime.jit import kernel


class Level(NamedTuple):
    """Joining two nodes earns their affinity, less the product of their weights.

    Floats only steer the search. Its outcome is judged on the exact graph.
    """

    offsets: np.ndarray  # int64
    neighbors: np.ndarray  # int32
    affinity: np.ndarray  # float32, in the graph's typical values
    weights: np.ndarray  # float32, of the vertices in each node together


def finest(graph: Csr, yardstick: float | None = None) -> Level:
    yardstick = yardstick or typical_value(graph)
    affinity = np.divide(graph.affinity, yardstick, dtype=np.float32)
    if not graph.weights.all():
        # A weightless vertex is a copy. It follows its original, so it must not hold that back.
        affinity[graph.weights[graph.neighbors] == 0] = 0
    weights = (graph.weights * math.sqrt(graph.unit / yardstick)).astype(np.float32)
    return Level(graph.offsets, graph.neighbors, affinity, weights)


class Nodes(NamedTuple):
    """What a search moves: the vertices of a graph, or under constraints, their groups."""

    level: Level
    tags: Tags | None = None
    of_vertices: np.ndarray | None = None
    members: np.ndarray | None = None  # a vertex of each node

    def node_labels(self, labels: np.ndarray) -> np.ndarray:
        return labels if self.members is None else renumbered(labels[self.members], len(labels))[0]

    def vertex_labels(self, labels: np.ndarray) -> np.ndarray:
        return labels if self.of_vertices is None else labels[self.of_vertices]


def movable(level: Level, constraints: Constraints | None) -> Nodes:
    if constraints is None:
        return Nodes(level)
    groups = constraints.groups
    nodes, count = renumbered(groups, len(groups))
    tags, members = moved_tags(constraints.tags, nodes, count), groups == np.arange(len(groups))
    return Nodes(contract(level, nodes, count), tags, nodes, np.flatnonzero(members))


@kernel
def renumbered(labels: np.ndarray, limit: int) -> tuple[np.ndarray, int]:
    """Labels below `limit` as 0, 1, 2 and so on, and their count."""
    numbers, result, count = np.full(limit, -1, np.int32), np.empty(len(labels), np.int32), 0
    for node, label in enumerate(labels):
        if numbers[label] < 0:
            numbers[label] = count
            count += 1
        result[node] = numbers[label]
    return result, count


@kernel
def contract(level: Level, groups: np.ndarray, count: int) -> Level:
    """One node for each group in range(count)."""
    offsets, neighbors, affinity, weights = level
    bounds, order = group_by(groups, count)
    new_offsets, new_weights = np.zeros(count + 1, np.int64), np.zeros(count, np.float32)
    within = len(neighbors) + 1  # a spare slot, for the arcs inside a group
    heads, sums = np.empty(within + 1, np.int32), np.empty(within + 1, np.float32)
    slots, filled = np.full(count, -1, np.int64), 0
    for group in range(count):
        first, slots[group], sums[within] = filled, within, 0
        for member in range(bounds[group], bounds[group + 1]):
            node = order[member]
            new_weights[group] += weights[node]
            # Written without branches, which the processor could not predict.
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                head = np.uint32(groups[np.uint32(neighbors[arc])])
                is_new = slots[head] < first
                slot = np.uint64(filled if is_new else slots[head])
                slots[head], heads[slot], sums[np.uint64(filled)] = slot, head, 0
                sums[slot] += affinity[arc]
                filled += is_new
        slots[group], new_offsets[group + 1] = -1, filled
    return Level(new_offsets, heads[:filled], sums[:filled], new_weights)
