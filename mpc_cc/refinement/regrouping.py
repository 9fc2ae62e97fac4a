"""Choose a machine for each cluster. Three rounds.

Machines send the loads of their clusters, and their vertices' cheapest moves, to a coordinator.
It packs linked clusters together, and replies. Then ghosts learn where their owners go. If those
rows are too many for one machine, several coordinators each take some clusters and some machines.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, is_primary
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import distinct
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, unsort
from mpc_cc.objective.cost import typical_value
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.plan import DEFAULT_MEMORY
from mpc_cc.paper.stages.clustering import View
from mpc_cc.refinement.annealing.grouping import (
    FREE_RANKS,
    LINKS_PER_VERTEX,
    Links,
    near_moves,
    pack,
)
from mpc_cc.runtime.jit import kernel

STAYS = -1
"""The destination of a cluster that no machine has room for. It is left as it is."""

SUBGRAPH_SHARE = 0.3
"""Of a machine's memory, for the clusters that it takes in, or for coordinating."""

EDGE_BYTES, VERTEX_BYTES = 12, 48  # of a subgraph
_COORDINATING_BYTES = 12 + 4 + 9 * LINKS_PER_VERTEX  # per vertex, at most


class Limits(NamedTuple):
    room: int  # bytes of the subgraph on one machine
    gathered: int  # the most bytes that all go to one machine
    retire: bool


def regroup(graph: Graph, views: Held, seed: int) -> Held:
    """Mail that keeps each own vertex's destination, and holds the ghosts' in "destinations"."""
    return place_clusters(graph, views, seed, retire=False, gathered_bytes=0)[0]


def place_clusters(
    graph: Graph, views: Held, seed: int, retire: bool, gathered_bytes: int
) -> tuple[Held, bool]:
    """`regroup`, and whether all clusters that travel go to one machine, as they do if they fit.

    With `retire`, a cluster stays where it is unless a near move leads into or out of it.
    """
    engine = graph.engine
    room = _room(graph)
    groups = coordinators(graph)
    firsts = np.arange(groups + 1) * graph.machines // groups
    limits = Limits(room, min(room, gathered_bytes) if groups == 1 else 0, retire and groups == 1)
    mail = engine.round("refine/links", _send_links, graph.blocks, views, firsts, seed)
    mail = engine.round("refine/regroup", _assign, mail, firsts, limits)
    together = any(mail.reports)
    return engine.round("refine/regroup", tell_ghosts, mail, graph.blocks), together


def has_room_for_any_cluster(graph: Graph) -> bool:
    """Whether a machine could take in the largest dense cluster, and its rival."""
    return graph.machines == 1 or graph.densest**2 * EDGE_BYTES <= _room(graph)


def coordinators(graph: Graph) -> int:
    """With more than one, only some linked clusters can meet in any one epoch."""
    return min(graph.machines, math.ceil(graph.vertices * _COORDINATING_BYTES / _room(graph)) or 1)


def _room(graph: Graph) -> int:
    return int(SUBGRAPH_SHARE * (graph.engine.budget or DEFAULT_MEMORY))


def missed_moves(graph: Graph, views: Held, places: Held) -> float:
    """How many moves another epoch might build on, in fixed point. No round.

    It needs both moves that lose nothing, and near moves that the borders in `places` ruled out.
    """
    reports = graph.engine.local(_count_moves, graph.blocks, views, places).reports
    return min(map(sum, zip(*reports)))


def _count_moves(machine: Machine, block: Block, view: View, places: Mail) -> Outbox:
    labels, codes, (sources, targets, ranks) = _near_moves(block, view, 0)
    hosts = np.empty(len(labels), np.int32)
    hosts[codes] = with_ghosts(places.kept, places.received["destinations"])
    free = ranks < FREE_RANKS
    ruled_out = (hosts[sources] != hosts[targets]) | (hosts[sources] == STAYS)
    value = typical_value(_own_arcs(block))
    return Outbox(report=(value * free.sum(), value * ruled_out.sum()))


def _own_arcs(block: Block) -> Csr:
    return Csr(block.offsets, block.neighbors, block.affinity, block.unit, block.weights)


def _near_moves(block: Block, view: View, seed: int) -> tuple[np.ndarray, np.ndarray, Links]:
    """The distinct labels, each local vertex's position among them, and links between those."""
    labels, codes = distinct(view.labels.astype(np.int64))
    masses = np.empty(len(labels), np.int64)
    masses[codes] = view.masses
    return labels, codes, near_moves(_own_arcs(block), codes, masses, seed)


def _send_links(
    machine: Machine, block: Block, view: View, firsts: np.ndarray, seed: int
) -> Outbox:
    if machine.count == 1:
        return Outbox()  # There is nothing to choose.
    labels, codes, (sources, targets, ranks) = _near_moves(block, view, seed)
    own, alone = codes[: block.size], np.empty(len(labels), bool)
    alone[codes] = view.masses == block.weights
    homes = firsts[buckets(seed, labels, len(firsts) - 1)]
    # A lone vertex has no other machine to agree with, so it goes where its best link leads.
    follows = np.flatnonzero(alone[sources] & ~alone[targets])
    lone, best = np.unique(sources[follows], return_index=True)
    homes[lone] = homes[targets[follows[best]]]
    loads, names = np.bincount(own, _loads(block)).astype(np.int64), labels.astype(np.int32)
    clusters, order = address(machine, homes[: len(loads)], names[: len(loads)], loads)
    links, _ = address(machine, homes[sources], names[sources], names[targets], ranks)
    return Outbox((own.copy(), order), {"clusters": clusters, "links": links})


def _assign(machine: Machine, mail: Mail, firsts: np.ndarray, limits: Limits) -> Outbox:
    if machine.count == 1:
        return Outbox(report=True)
    senders, (labels, loads) = mail.received["clusters"]
    sources, targets, ranks = mail.received["links"].columns
    destinations, together = np.empty(0, np.int32), False
    if len(labels):
        codes = distinct(np.concatenate([labels, sources, targets], dtype=np.int64))[1]
        labels, sources, targets = np.split(codes, [len(labels), len(labels) + len(ranks)])
        loads = np.bincount(labels, loads).astype(np.int64)
        here = targets < len(loads)
        count = int(firsts[firsts > machine.number][0]) - machine.number
        links = Links(sources[here], targets[here], ranks[here])
        travels = np.full(len(loads), not limits.retire)
        travels[links.sources] = travels[links.targets] = True
        together = loads[travels].sum() <= limits.gathered
        parts = np.where(travels, 0, STAYS)
        if not together:
            parts = np.where(travels, pack(loads * travels, links, count, limits.room), STAYS)
        destinations = np.where(parts < 0, STAYS, parts + machine.number)[labels].astype(np.int32)
    return Outbox(mail.kept, {"destinations": Parcel(senders, (destinations,))}, together)


def tell_ghosts(machine: Machine, mail: Mail, block: Block) -> Outbox:
    """Keep the own vertices' destinations from a coordinator's reply, and pass them on."""
    destinations = np.zeros(block.size, np.int32)
    if machine.count > 1:
        codes, order = mail.kept
        destinations = unsort(mail.received["destinations"].columns[0], order)[codes]
    return Outbox(destinations, {"destinations": to_ghosts(block, destinations)})


@kernel
def _loads(block: Block) -> np.ndarray:
    """The most bytes that each own vertex brings to its destination."""
    degrees, vertices, loads = block.degrees, block.vertices, np.full(block.size, VERTEX_BYTES)
    for vertex in range(block.size):
        for head in block.neighbors[block.offsets[vertex] : block.offsets[vertex + 1]]:
            if is_primary(degrees[vertex], vertices[vertex], degrees[head], vertices[head]):
                loads[vertex] += EDGE_BYTES
    return loads
