"""Give a loaded block its vertex weights."""

import numpy as np

from mpc_cc.graph.block import Block, primary_arcs, repulsions
from mpc_cc.mpc.machine import Outbox
from mpc_cc.objective.scores import MAX_AFFINITY, Objective


def arc_tails(block: Block) -> np.ndarray:
    return np.repeat(np.arange(block.size, dtype=np.int32), np.diff(block.offsets))


def arc_values(block: Block) -> np.ndarray:
    """What joining the ends of each arc is worth."""
    return block.affinity - repulsions(block, arc_tails(block), block.neighbors)


def reweighed(
    block: Block, objective: Objective, weights: np.ndarray, values: np.ndarray
) -> Outbox:
    """Keep the block with these weights, by local number, and with arcs worth these values.

    It reports this machine's share of the cost of cutting every pair.
    """
    block = block._replace(unit=objective.unit, weights=np.rint(weights).astype(np.int32))
    affinity = values + repulsions(block, arc_tails(block), block.neighbors)
    block = block._replace(affinity=affinity.clip(-MAX_AFFINITY, MAX_AFFINITY).astype(np.int32))
    return Outbox(block, report=int(primary_arcs(block)[2].clip(0).sum(dtype=np.int64)))
