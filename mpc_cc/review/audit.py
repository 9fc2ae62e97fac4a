"""A last check that the labels about to be written are the clustering that the stats describe.

Each machine reports a few sums, so it takes no round. It would catch labels that were mixed
from two runs of a task.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import hash_rows
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View


class Audit(NamedTuple):
    """Over all machines, each checksum adds up to zero, in 64 bits."""

    credits: int  # twice what the clusters save
    members: int  # of each vertex's label, less each label's own vertex for every member it counts
    ghosts: int  # of the labels that a machine exports, less those that it has of ghosts


def audit(block: Block, view: View, credits: int) -> Audit:
    size, vertices, labels = block.size, block.vertices, view.labels
    leaders = np.flatnonzero(labels[:size] == vertices[:size])
    named = _scrambled(labels[:size]).sum()
    counted = (_scrambled(vertices[leaders]) * view.sizes[leaders]).sum()
    exported = hash_rows(vertices[block.exports], labels[block.exports])
    return Audit(
        credits,
        int(named) - int(counted),
        exported - hash_rows(vertices[size:], labels[size:]),
    )


def require_agreement(graph: Graph, clustering: Clustering, audits: Sequence[Audit]) -> None:
    total = Audit(*map(sum, zip(*audits)))
    cost = graph.attraction - total.credits // 2
    faults = {
        "their cost is not the reported one": cost != clustering.cost,
        "their sizes or ids do not match their members": total.members % 2**64,
        "machines disagree on a record's cluster": total.ghosts % 2**64,
    }
    if found := [fault for fault, is_so in faults.items() if is_so]:
        raise OSError(
            f"the clusters failed their last check, so nothing was written: {'; '.join(found)}. "
            "Please run the job again, and report this"
        )


def _scrambled(vertices: np.ndarray) -> np.ndarray:
    """Not linear, so that two wrong labels do not cancel out."""
    values = (vertices.astype(np.int64) + 1) * 0x2545F4914F6CDD1D
    return values ^ values >> 29
