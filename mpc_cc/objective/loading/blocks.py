"""Build the blocks. One round, in which edges go to their ends' owners."""

import numpy as np

from mpc_cc.graph.block import Block, keeps_arc, keeps_arcs
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.partitions import group_by
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address
from mpc_cc.objective.loading.edges import Degrees, Edges, pack_pairs, split_pairs, without_repeats
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.runtime.jit import kernel


def send_edges(
    machine: Machine, edges: Edges, degrees: Degrees, starts: np.ndarray, owners: np.ndarray
) -> Outbox:
    """Each owner that stores an edge gets it once, with the degree of the other end.

    That tells it where its vertices are ghosts. A hub does not store all its edges, so its owner
    is told which machines do.
    """
    columns = (edges.pairs, edges.affinity, np.broadcast_to(np.int32(0), len(edges.pairs)))
    parcel = Parcel(np.array([0, len(edges.pairs)]), columns)
    hubs = hosts = np.empty(0, np.int32)
    if machine.count > 1:
        lows, highs = split_pairs(edges.pairs)
        low, high = np.split(owner_of(owners, edges.touched)[edges.ends], 2)
        low_degrees, high_degrees = np.split(degrees.touched[edges.ends], 2)
        at_low = keeps_arcs(low_degrees, high_degrees) | (low == high)
        at_high = keeps_arcs(high_degrees, low_degrees) & (low != high)
        parcel, _ = address(
            machine,
            np.concatenate([low[at_low], high[at_high]]),
            np.concatenate([edges.pairs[at_low], edges.pairs[at_high]]),
            np.concatenate([edges.affinity[at_low], edges.affinity[at_high]]),
            np.concatenate([high_degrees[at_low], low_degrees[at_high]]),
        )
        unseen = np.flatnonzero((at_low != at_high) & (low != high))
        hubs = np.where(at_low[unseen], highs[unseen], lows[unseen])
        hosts = np.where(at_low[unseen], low[unseen], high[unseen])
        (told,) = without_repeats(hubs << 32 | hosts)
        hubs, hosts = (part.astype(np.int32) for part in split_pairs(told))
    bounds = np.clip(owners - starts[machine.number], 0, len(degrees.named))
    send = {
        "edges": parcel,
        "hubs": Parcel(np.searchsorted(hubs, owners), (hubs, hosts)),
        "names": Parcel(bounds, (degrees.named, *degrees.names)),
    }
    return Outbox(send=send)


def build_block(machine: Machine, mail: Mail, owners: np.ndarray, unit: int) -> Outbox:
    first, stop = owners[machine.number : machine.number + 2].tolist()
    senders, (pairs, affinity, far_degrees) = mail.received["edges"]
    degrees = mail.received["names"].columns[0]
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
    exports = (ghosts[:0], np.zeros(2, np.int64))
    block = Block._make(
        [first, stop - first, unit, *arcs, vertices, degrees, weights, owners, *exports]
    )
    return Outbox(block if machine.count == 1 else _with_exports(block, mail.received["hubs"]))


def _with_exports(block: Block, told: Parcel) -> Block:
    exports, hosts = _seen_from_afar(block, owner_of(block.owners, block.vertices))
    hubs, hub_hosts = told.columns
    if len(hubs):
        exports, hosts = np.append(exports, hubs - block.first), np.append(hosts, hub_hosts)
        exports, hosts = split_pairs(*without_repeats(exports.astype(np.int64) << 32 | hosts))
    bounds, order = group_by(hosts.astype(np.int32), len(block.owners) - 1)
    return block._replace(exports=exports[order].astype(np.int32), export_bounds=bounds)


def own_names(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(Names(*mail.received["names"].columns[1:]))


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


@kernel
def _seen_from_afar(block: Block, machines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each own vertex with each other machine that stores an arc to it, by its own arcs."""
    exports, hosts = np.empty((2, len(block.neighbors)), np.int32)
    offsets, neighbors, degrees, count = block.offsets, block.neighbors, block.degrees, 0
    for vertex in range(block.size):
        last = -1  # Neighbours come in the order of their machines.
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[arc]
            is_new = head >= block.size and machines[head] != last
            if is_new and keeps_arc(degrees[head], degrees[vertex]):
                last = machines[head]
                exports[count], hosts[count] = vertex, last
                count += 1
    return exports[:count], hosts[:count]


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
