"""Bring whole clusters, and the edges among them, to chosen machines. One round."""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, is_primary
from mpc_cc.graph.csr import Csr, from_edges
from mpc_cc.graph.keys import distinct
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address
from mpc_cc.runtime.jit import kernel


class Subgraph(NamedTuple):
    """The vertices that a machine has taken in, numbered from 0 in their global order."""

    vertices: np.ndarray  # int32, global numbers
    degrees: np.ndarray  # int32, in the whole graph
    labels: np.ndarray  # int32, positions in `vertices`
    graph: Csr


def send_subgraphs(
    machine: Machine, block: Block, labels: np.ndarray, destinations: np.ndarray
) -> Outbox:
    """Own vertices have a destination each, negative for those that stay.

    If the ghosts' do not follow, edges to ghosts are sent too, and may be dropped on arrival.
    It keeps the own vertices that were sent, in the order in which replies come back.
    """
    leaving = np.flatnonzero(destinations[: block.size] >= 0).astype(np.int32)
    columns = (column[leaving] for column in (block.vertices, block.degrees, labels, block.weights))
    vertices, order = address(machine, destinations[leaving], *columns)
    edges, _ = address(machine, *_edges_within(block, destinations))
    return Outbox(
        leaving if order is None else leaving[order], {"members": vertices, "edges": edges}
    )


def receive_subgraph(machine: Machine, mail: Mail, unit: int) -> Subgraph:
    vertices, degrees, labels, weights = mail.received["members"].columns
    tails, heads, affinity = mail.received["edges"].columns
    if len(vertices) and vertices[-1] >= len(vertices):
        codes = distinct(np.concatenate([vertices, labels, tails, heads], dtype=np.int64))[1]
        _, labels, tails, heads = np.split(codes, np.cumsum([len(labels)] * 2 + [len(tails)]))
    if len(heads) and heads.max() >= len(vertices):
        arrived = heads < len(vertices)
        tails, heads, affinity = tails[arrived], heads[arrived], affinity[arrived]
    return Subgraph(vertices, degrees, labels, from_edges(weights, tails, heads, affinity, unit))


def whole_graph(block: Block) -> Csr:
    """The graph of the only machine's block, with the arcs that hubs do not store."""
    if len(block.neighbors) == block.degrees.sum():
        return Csr(block.offsets, block.neighbors, block.affinity, block.unit, block.weights)
    _, tails, heads, affinity = _edges_within(block, np.zeros(block.size, np.int32))
    order = np.lexsort((np.maximum(tails, heads), np.minimum(tails, heads)))
    return from_edges(block.weights, tails[order], heads[order], affinity[order], block.unit)


@kernel
def _edges_within(
    block: Block, destinations: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each edge whose ends may go to one machine, once: that machine, the ends and the affinity."""
    offsets, neighbors, degrees, vertices = (
        block.offsets,
        block.neighbors,
        block.degrees,
        block.vertices,
    )
    room, count = len(neighbors) + 1, 0
    places, tails = np.empty(room, np.int32), np.empty(room, np.int32)
    heads, affinity = np.empty(room, np.int32), np.empty(room, np.int32)
    for vertex in range(block.size):
        place, degree, number = destinations[vertex], degrees[vertex], vertices[vertex]
        if place < 0:
            continue
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[arc]
            places[count], tails[count] = place, number
            heads[count], affinity[count] = vertices[head], block.affinity[arc]
            primary = is_primary(degree, number, degrees[head], vertices[head])
            count += primary & (head >= len(destinations) or destinations[head] == place)
    return places[:count], tails[:count], heads[:count], affinity[:count]
