"""The placement for an epoch: clusters meet if a vertex could move between them at little loss."""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, is_primary
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.keys import distinct
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.cost import typical_value
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.plan import DEFAULT_MEMORY
from mpc_cc.paper.stages.clustering import View
from mpc_cc.refinement.annealing.grouping import (
    FREE_RANKS,
    LINKS_PER_VERTEX,
    Links,
    least_gains,
    near_moves,
    pack,
)
from mpc_cc.refinement.placement import STAYS, Clusters, own_destinations, place, tell_ghosts
from mpc_cc.runtime.jit import kernel

SUBGRAPH_SHARE = 0.3
"""Of a machine's memory, for the clusters that it takes in, or for coordinating."""

MISSED_MOVE_GAIN = 0.05
"""Few of the moves that an epoch missed lead to a gain: about this share of them."""

EDGE_BYTES, VERTEX_BYTES = 12, 48  # of a subgraph
_COORDINATING_BYTES = 12 + 4 + 9 * LINKS_PER_VERTEX  # per vertex, at most


class NearMoves(NamedTuple):
    coordinators: int
    room: int  # bytes of the subgraph on one machine
    gathered: int  # the most bytes that all go to one machine
    retire: bool

    def loads(self, block: Block) -> np.ndarray:
        return _loads(block)

    def links(self, block: Block, view: View, clusters: Clusters, seed: int) -> Links:
        codes, homes = clusters
        sources, targets, _ = links = _near_moves(block, view, codes, len(homes), seed)
        # A lone vertex has no other machine to agree with, so it goes where its best link leads.
        alone = np.empty(len(homes), bool)
        alone[codes] = view.masses == block.weights
        follows = np.flatnonzero(alone[sources] & ~alone[targets])
        lone, best = np.unique(sources[follows], return_index=True)
        homes[lone] = homes[targets[follows[best]]]
        return links

    def parts(self, loads: np.ndarray, links: Links, count: int) -> tuple[np.ndarray, bool]:
        travels = np.full(len(loads), not self.retire)
        travels[links.sources] = travels[links.targets] = True
        together = bool(loads[travels].sum() <= self.gathered)
        parts = 0 if together else pack(loads * travels, links, count, self.room)
        return np.where(travels, parts, STAYS), together


def regroup(
    graph: Graph, views: Held, seed: int, retire: bool, gathered_bytes: int
) -> tuple[Held, bool]:
    """As `place`. All clusters that travel go to one machine, if they take so few bytes.

    With `retire`, a cluster stays where it is unless a near move leads into or out of it.
    """
    room, groups = _room(graph), coordinators(graph)
    gathered = min(room, gathered_bytes) if groups == 1 else 0
    policy = NearMoves(groups, room, gathered, retire and groups == 1)
    return place(graph, views, policy, seed, ("refine/links", "refine/regroup"))


def place_clusters(
    graph: Graph, views: Held, seed: int, retire: bool, gathered_bytes: int
) -> tuple[Held, bool]:
    """`regroup`, with mail from `tell_ghosts`."""
    mail, together = regroup(graph, views, seed, retire, gathered_bytes)
    return graph.engine.round("refine/regroup", tell_ghosts, mail, graph.blocks), together


def has_room_for_any_cluster(graph: Graph) -> bool:
    """Whether a machine could take in the largest dense cluster, and its rival."""
    return graph.machines == 1 or graph.densest**2 * EDGE_BYTES <= _room(graph)


def coordinators(graph: Graph) -> int:
    """With more than one, only some linked clusters can meet in any one epoch."""
    return min(graph.machines, math.ceil(graph.vertices * _COORDINATING_BYTES / _room(graph)) or 1)


def _room(graph: Graph) -> int:
    return int(SUBGRAPH_SHARE * (graph.engine.budget or DEFAULT_MEMORY))


def missed_gain(graph: Graph, views: Held, places: Held, told: Held) -> float:
    """About what another epoch would gain, in fixed point. No round.

    Some moves plainly gain. To build on others, it needs both moves that lose nothing, and near
    moves that the borders in `places` ruled out. `told` holds the ghosts' destinations.
    """
    reports = graph.engine.local(_count_moves, graph.blocks, views, places, told).reports
    plain, free, ruled_out = map(sum, zip(*reports))
    return max(plain, MISSED_MOVE_GAIN * min(free, ruled_out))


def _count_moves(machine: Machine, block: Block, view: View, places: Mail, told: Mail) -> Outbox:
    labels, codes = distinct(view.labels.astype(np.int64))
    sources, targets, ranks = _near_moves(block, view, codes, len(labels), 0)
    hosts = np.empty(len(labels), np.int32)
    own = own_destinations(machine, places, block)
    hosts[codes] = with_ghosts(own, told.received["destinations"])
    free = ranks < FREE_RANKS
    ruled_out = (hosts[sources] != hosts[targets]) | (hosts[sources] == STAYS)
    value = typical_value(_own_arcs(block))
    return Outbox(report=[value * each.sum() for each in (least_gains(ranks), free, ruled_out)])


def _own_arcs(block: Block) -> Csr:
    return Csr(block.offsets, block.neighbors, block.affinity, block.unit, block.weights)


def _near_moves(block: Block, view: View, codes: np.ndarray, count: int, seed: int) -> Links:
    """Between the `count` clusters that `codes` gives the own vertices and ghosts."""
    masses, names = np.empty(count, np.int64), np.empty(count, np.int32)
    masses[codes], names[codes] = view.masses, view.labels
    return near_moves(_own_arcs(block), codes, masses, names, seed)


@kernel
def _loads(block: Block) -> np.ndarray:
    """The most bytes that each own vertex brings to its destination."""
    degrees, vertices, loads = block.degrees, block.vertices, np.full(block.size, VERTEX_BYTES)
    for vertex in range(block.size):
        for head in block.neighbors[block.offsets[vertex] : block.offsets[vertex + 1]]:
            if is_primary(degrees[vertex], vertices[vertex], degrees[head], vertices[head]):
                loads[vertex] += EDGE_BYTES
    return loads
