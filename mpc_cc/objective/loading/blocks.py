"""Build the blocks. Two rounds: edges go to their ends' owners, and ghosts subscribe to theirs."""

import numpy as np

from mpc_cc.graph.block import Block, keeps_arc, keeps_arcs
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.keys import ranked
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address
from mpc_cc.objective.loading.edges import Edges, pack_pairs, split_pairs
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.runtime.jit import kernel


def send_edges(machine: Machine, edges: Edges, starts: np.ndarray, owners: np.ndarray) -> Outbox:
    """Each owner that stores an edge gets it once, with the degree of the other end."""
    columns = (edges.pairs, edges.affinity, np.broadcast_to(np.int32(0), len(edges.pairs)))
    parcel = Parcel(np.array([0, len(edges.pairs)]), columns)
    if machine.count > 1:
        low, high = (owner_of(owners, end) for end in split_pairs(edges.pairs))
        low_degrees, high_degrees = np.split(edges.end_degrees[edges.ends], 2)
        at_low = keeps_arcs(low_degrees, high_degrees) | (low == high)
        at_high = keeps_arcs(high_degrees, low_degrees) & (low != high)
        parcel, _ = address(
            machine,
            np.concatenate([low[at_low], high[at_high]]),
            np.concatenate([edges.pairs[at_low], edges.pairs[at_high]]),
            np.concatenate([edges.affinity[at_low], edges.affinity[at_high]]),
            np.concatenate([high_degrees[at_low], low_degrees[at_high]]),
        )
    bounds = np.clip(owners - starts[machine.number], 0, len(edges.degrees))
    return Outbox(send={"edges": parcel, "names": Parcel(bounds, (edges.degrees, *edges.names))})


def build_block(machine: Machine, mail: Mail, owners: np.ndarray, unit: int) -> Outbox:
    first, stop = owners[machine.number : machine.number + 2].tolist()
    senders, (pairs, affinity, far_degrees) = mail.received["edges"]
    degrees, *names = mail.received["names"].columns
    if len(senders) > 2:
        order = np.argsort(pairs)
        pairs, affinity, far_degrees = pairs[order], affinity[order], far_degrees[order]
    ends = np.empty((2, len(pairs)), np.int32)
    ends[0], ends[1] = split_pairs(pairs)
    ghosts = np.empty(0, np.int32)
    if machine.count > 1:
        far = (ends < first) | (ends >= stop)
        found, codes = ranked(ends[far])
        ghosts, ends = found.astype(np.int32), ends - first
        ends[far] = stop - first + codes
        degrees = np.concatenate([degrees, np.empty(len(ghosts), np.int32)])
        degrees[ends[far]] = np.broadcast_to(far_degrees, far.shape)[far]
    vertices = np.concatenate([np.arange(first, stop, dtype=np.int32), ghosts])
    # numpy's own copies get huge pages, which makes jumps between neighbour lists cheaper.
    arcs = map(np.copy, _adjacency(stop - first, ends, affinity, degrees))
    weights = np.ones(len(vertices), np.int32)
    block = Block._make(
        [first, stop - first, unit, *arcs, vertices, degrees, weights, owners, ghosts[:0], owners]
    )
    subscriptions = Parcel(np.searchsorted(ghosts, owners), (ghosts,))
    return Outbox((block, Names(*names)), {"ghosts": subscriptions})


def finish_block(machine: Machine, mail: Mail) -> Outbox:
    block = mail.kept[0]
    bounds, (wanted,) = mail.received["ghosts"]
    return Outbox(block._replace(exports=wanted - np.int32(block.first), export_bounds=bounds))


def block_of(graph: Csr) -> Block:
    """A whole graph, as the block of a lone machine."""
    degrees = np.diff(graph.offsets).astype(np.int32)
    vertices, owners = np.arange(len(degrees), dtype=np.int32), np.array([0, len(degrees)])
    tails = np.repeat(vertices, degrees)
    upward = np.flatnonzero(tails < graph.neighbors)
    upward = upward[np.argsort(pack_pairs(tails[upward], graph.neighbors[upward]))]
    ends = np.array([tails[upward], graph.neighbors[upward]])
    offsets, neighbors, affinity = _adjacency(len(degrees), ends, graph.affinity[upward], degrees)
    return Block(
        first=0,
        size=len(degrees),
        unit=graph.unit,
        offsets=offsets,
        neighbors=neighbors,
        affinity=affinity,
        vertices=vertices,
        degrees=degrees,
        weights=graph.weights,
        owners=owners,
        exports=vertices[:0],
        export_bounds=np.zeros(2, np.int64),
    )


def keep_names(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(mail.kept[1])


@kernel
def _adjacency(
    size: int, ends: np.ndarray, affinity: np.ndarray, degrees: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Edges come sorted by global numbers, which leaves each neighbour list sorted too."""
    offsets = np.zeros(size + 1, np.int64)
    for edge in range(len(affinity)):
        for side in range(2):
            tail, head = ends[side, edge], ends[1 - side, edge]
            if tail < size and keeps_arc(degrees[tail], degrees[head]):
                offsets[tail + 1] += 1
    for vertex in range(size):
        offsets[vertex + 1] += offsets[vertex]
    free = offsets[:-1].copy()
    neighbors = np.empty(offsets[size], np.int32)
    values = np.empty(offsets[size], np.int32)
    for edge in range(len(affinity)):
        for side in range(2):
            tail, head = ends[side, edge], ends[1 - side, edge]
            if tail < size and keeps_arc(degrees[tail], degrees[head]):
                neighbors[free[tail]], values[free[tail]] = head, affinity[edge]
                free[tail] += 1
    return offsets, neighbors, values
