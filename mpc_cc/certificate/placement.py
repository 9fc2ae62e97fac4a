"""The placement for the certificate: clusters meet if they attract each other.

A component that fits a machine goes to one whole. A larger one is cut into as few parts as there
is room for.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, primary_arcs
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import components
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.plan import DEFAULT_MEMORY
from mpc_cc.paper.stages.clustering import View
from mpc_cc.refinement.annealing.grouping import RANKS, SLACK, Links, pack
from mpc_cc.refinement.placement import Clusters, place, tell_ghosts
from mpc_cc.runtime.jit import kernel

ARC_BYTES = 56
"""Of working memory, on the machine that takes an arc in. Loads are counted in arcs."""

VERTEX_LOAD = 2
QUICK_LOAD = 4_000_000
"""One core bounds this many arcs in seconds. A larger component is spread, to save time."""

COORDINATING_SHARE = 0.5  # of a machine's memory; its block takes under a third
CLUSTER_BYTES, LINK_BYTES = 12, 9  # of a row at a coordinator, with its reply


class Rivals(NamedTuple):
    coordinators: int
    most_links: int  # that a machine may send
    load: int  # that a machine may take in

    def loads(self, block: Block) -> np.ndarray:
        return np.diff(block.offsets) + VERTEX_LOAD

    def links(self, block: Block, view: View, clusters: Clusters, seed: int) -> Links:
        return _links(block, *clusters, self.most_links)

    def parts(self, loads: np.ndarray, links: Links, count: int) -> tuple[np.ndarray, bool]:
        return _parts(loads, links, count, self.load), False


def place_rivals(graph: Graph, views: Held, seed: int) -> Held:
    """Mail from `tell_ghosts`."""
    mail, _ = place(graph, views, _limits(graph), seed, ("certificate/links", "certificate/place"))
    return graph.engine.round("certificate/place", tell_ghosts, mail, graph.blocks)


def _limits(graph: Graph) -> Rivals:
    memory, machines = graph.engine.budget or DEFAULT_MEMORY, graph.machines
    room = int(COORDINATING_SHARE * memory)
    groups = min(machines, math.ceil(graph.vertices * (CLUSTER_BYTES + LINK_BYTES) / room) or 1)
    links = max(groups * room - graph.vertices * CLUSTER_BYTES, 0) // LINK_BYTES
    share = (2 * graph.edges + VERTEX_LOAD * graph.vertices) // machines
    return Rivals(
        coordinators=groups,
        most_links=min(links, max(QUICK_LOAD, graph.vertices)) // machines,
        load=min(memory // ARC_BYTES, max(QUICK_LOAD, 2 * share)),
    )


def _links(block: Block, codes: np.ndarray, homes: np.ndarray, limit: int) -> Links:
    """The links that take the largest share of their vertices' attraction."""
    tails, heads, values = primary_arcs(block)
    attraction = np.bincount(tails, np.maximum(values, 0))
    sources, targets = codes[tails], codes[heads]
    cut = (values > 0) & (sources != targets) & (homes[sources] == homes[targets])
    keys, links = distinct(sources[cut].astype(np.int64) << 32 | targets[cut])
    shares = np.bincount(links, values[cut] / attraction[tails[cut]])
    ranks = np.clip(4 - 4 * np.log2(shares), 0, RANKS - 1).astype(np.int8)  # a share of 2 is first
    best = np.argsort(ranks, kind="stable")[:limit]
    return Links(keys[best] >> 32, keys[best] & 0xFFFFFFFF, ranks[best])


def _parts(loads: np.ndarray, links: Links, count: int, capacity: int) -> np.ndarray:
    """A part for each cluster, or -1."""
    roots = components(len(loads), links.sources, links.targets)
    totals = np.bincount(roots, loads, len(loads)).astype(np.int64)
    large = totals[roots] > capacity
    parts, filled = np.full(len(loads), -1, np.int32), np.zeros(count, np.int64)
    if large.any():
        needed = min(count, math.ceil(SLACK * loads[large].sum() / capacity))
        numbers, within = (np.cumsum(large) - 1).astype(np.int32), large[links.sources]
        links = Links(
            numbers[links.sources[within]], numbers[links.targets[within]], links.ranks[within]
        )
        parts[large] = pack(loads[large], links, needed, capacity)
        np.add.at(filled, parts[parts >= 0], loads[parts >= 0])
    small = np.flatnonzero((totals > 0) & (totals <= capacity))
    small = small[np.argsort(-totals[small], kind="stable")]
    chosen = np.empty(len(loads), np.int32)
    chosen[small] = _least_filled(totals[small], filled, capacity)
    return np.where(large, parts, chosen[roots])


@kernel
def _least_filled(loads: np.ndarray, filled: np.ndarray, capacity: int) -> np.ndarray:
    parts = np.full(len(loads), -1, np.int32)
    heap = [(filled[part], part) for part in range(len(filled))]
    heapq.heapify(heap)
    for item, load in enumerate(loads):
        least, part = heap[0]
        if least + load <= capacity:
            parts[item] = part
            heapq.heapreplace(heap, (least + load, part))
    return parts
