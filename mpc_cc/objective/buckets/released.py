"""The objective that buckets had before the ladder. Checkpoints of formats 1 and 2 resume under it.

Each bucket that z originals share adds 1 / (z - 1) to every pair of them. An original weighs the
square root of the records that it stands for.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.buckets import BUCKETS
from mpc_cc.objective.weights import arc_tails, reweighed

MOST_COPIES = 100


def weigh_copies(engine: Engine, blocks: Held, counts: Held) -> Held:
    """One round."""
    return engine.local(_weigh, engine.round("load/weights", _to_ghosts, counts, blocks), blocks)


def _to_ghosts(machine: Machine, counts: np.ndarray, block: Block) -> Outbox:
    weights = np.rint(BUCKETS.full_weight * np.sqrt(counts.clip(max=MOST_COPIES))).astype(np.int8)
    return Outbox(weights, {"weights": to_ghosts(block, weights)})


def _weigh(machine: Machine, mail: Mail, block: Block) -> Outbox:
    weights = with_ghosts(mail.kept, mail.received["weights"]).astype(np.int64)
    product = weights[arc_tails(block)] * weights[block.neighbors]
    worth = block.affinity.astype(np.int64)
    # Attraction grows with the copies of both ends, and repulsion with their square root.
    values = np.where(product > 0, worth * product**2 // BUCKETS.full_weight**4, worth)
    return reweighed(block, BUCKETS, weights, values)
