"""A clustering as rows that can be stored, and checksums that do not depend on the layout."""

from typing import Any

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import hash_rows, mix
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, settle
from mpc_cc.runtime.jit import kernel


def fingerprint(graph: Graph, given: Clustering | None) -> str:
    """Of the numbered pairs, their scores and the given clustering: all that a run depends on."""
    pairs = _total(graph.engine.local(_hash_block, graph.blocks))
    start = saved_rows(graph, given)[1] if given else "none"
    return f"{graph.vertices}-{graph.edges}-{graph.unit}-{pairs}-{start}"


def saved_rows(graph: Graph, clustering: Clustering) -> tuple[Held, str]:
    """The own vertices and their labels, and a checksum of them."""
    rows = graph.engine.local(_rows, graph.blocks, clustering.views)
    return rows, _total(rows)


def restore(graph: Graph, batches: Any, checksum: str) -> Clustering | None:
    """The clustering in batches of {"rows": (vertices, labels)}, unless they are damaged."""
    engine = graph.engine
    mail = engine.deal("load/checkpoint", batches, graph.machines)
    if _total(engine.local(_hash_dealt, mail)) != checksum:
        return None
    mail = engine.round("load/checkpoint", _to_owners, mail, graph.blocks)
    return settle(graph, "load/checkpoint", _saved_keys, mail)


def _total(held: Held) -> str:
    return f"{sum(held.reports) % 2**64:016x}"


def _rows(machine: Machine, block: Block, view: View) -> Outbox:
    rows = [column[: block.size].astype(np.int64) for column in (block.vertices, view.labels)]
    return Outbox(rows, report=hash_rows(*rows))


def _hash_dealt(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(report=hash_rows(*mail.received["rows"].columns))


def _to_owners(machine: Machine, mail: Mail, block: Block) -> Outbox:
    vertices, labels = mail.received["rows"].columns
    parcel, _ = address(machine, owner_of(block.owners, vertices), vertices, labels)
    return Outbox(send={"rows": parcel})


def _saved_keys(block: Block, mail: Mail) -> np.ndarray:
    vertices, labels = mail.received["rows"].columns
    return labels[np.argsort(vertices)]


def _hash_block(machine: Machine, block: Block) -> Outbox:
    return Outbox(report=_hash_arcs(block))


@kernel
def _hash_arcs(block: Block) -> int:
    total = 0
    for vertex in range(block.size):
        tail = mix(0, block.first + vertex)
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            total += mix(mix(tail, block.vertices[block.neighbors[arc]]), block.affinity[arc])
    return total
