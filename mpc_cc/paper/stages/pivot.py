"""Classic Pivot, the baseline: in a random order, each free vertex takes its free neighbours.

A machine decides all that it can, in that order, and tells the ghosts. The outcome is that of the
sequential algorithm; the rounds grow with the logarithm of the graph's size.
"""

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block, attracts, keeps_arc
from mpc_cc.graph.hashing import derive, mix
from mpc_cc.mpc.halo import to_ghosts, to_owners, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, settle
from mpc_cc.runtime.jit import kernel

_WAITING = 1  # the low bit of a turn: its vertex is not yet known to be a pivot
_NO_TURN = np.iinfo(np.int64).max


def classic_pivot(graph: Graph, seed: int) -> Clustering:
    seed, mail = derive(seed, "pivot"), None
    while mail is None or any(mail.reports):
        mail = graph.engine.round("pivot/claims", _claim, graph.blocks, mail, seed)
    return settle(graph, "pivot/clusters", _pivot_keys, mail)


@kernel
def turns_of(vertices: np.ndarray, seed: int) -> np.ndarray:
    """Distinct even numbers, in a random order."""
    turns = np.empty(len(vertices), np.int64)
    for place, vertex in enumerate(vertices):
        turns[place] = (mix(seed, vertex) >> 33 << 32) + 2 * np.int64(vertex)
    return turns


def _claim(machine: Machine, block: Block, mail: Mail | None, seed: int) -> Outbox:
    """A vertex's claim is the turn of its pivot; its bid is that too, unless another took it."""
    turns = turns_of(block.vertices, seed)
    heard = np.full(len(turns), _NO_TURN)  # the earliest bid on an edge that a hub does not store
    if mail is None:
        claims, bids = turns[: block.size] | _WAITING, turns | _WAITING
        if machine.count > 1:
            heard[: block.size][block.degrees[: block.size] > HUB_DEGREE] = -1
    else:
        claims, bids = mail.kept[0].copy(), with_ghosts(mail.kept[1].copy(), mail.received["bids"])
        np.minimum.at(heard, block.exports, mail.received["hubs"].columns[0])
    _decide(block, np.argsort(turns[: block.size]), claims, bids, heard)
    own = bids[: block.size]
    send = {"bids": to_ghosts(block, own), "hubs": to_owners(block, heard[block.size :])}
    return Outbox((claims, own), send, bool((claims & _WAITING).any()))


@kernel
def _decide(
    block: Block, order: np.ndarray, claims: np.ndarray, bids: np.ndarray, heard: np.ndarray
) -> None:
    offsets, neighbors, degrees = block.offsets, block.neighbors, block.degrees
    for vertex in order:
        if claims[vertex] & _WAITING:
            earliest = min(bids[vertex], heard[vertex])
            for arc in range(offsets[vertex], offsets[vertex + 1]):
                if attracts(block, vertex, arc):
                    earliest = min(earliest, bids[neighbors[arc]])
            if earliest == bids[vertex]:
                claims[vertex] = bids[vertex] = earliest - _WAITING
            elif not earliest & _WAITING:
                claims[vertex], bids[vertex] = earliest, _NO_TURN
        if bids[vertex] != _NO_TURN:
            for arc in range(offsets[vertex], offsets[vertex + 1]):
                head = neighbors[arc]
                if attracts(block, vertex, arc) and not keeps_arc(degrees[head], degrees[vertex]):
                    heard[head] = min(heard[head], bids[vertex])


def _pivot_keys(block: Block, mail: Mail) -> np.ndarray:
    return mail.kept[0]
