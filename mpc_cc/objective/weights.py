"""Give a loaded block its vertex weights."""

import numpy as np

from mpc_cc.graph.block import Block, primary_arcs, repulsions
from mpc_cc.mpc.machine import Outbox
from mpc_cc.objective.scores import MAX_AFFINITY, Objective


def arc_tails(block: Block) -> np.ndarray:
    return np.repeat(np.arange(block.size, dtype=np.int32), np.diff(block.offsets))


def arcs_of(block: Block, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The arcs of these own vertices: each one's position in `rows`, and its own."""
    starts, counts = block.offsets[rows], np.diff(block.offsets)[rows]
    places = np.repeat(np.arange(len(rows)), counts)
    return places, np.arange(len(places)) + (starts - np.cumsum(counts) + counts)[places]


def over_arcs(block: Block, fold: np.ufunc, values: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Fold the values of each own vertex's arcs into its entry of `start`."""
    rows, result = np.flatnonzero(np.diff(block.offsets)), start.copy()
    result[rows] = fold(start[rows], fold.reduceat(values, block.offsets[rows], dtype=start.dtype))
    return result


def affinities_at(block: Block, *ranks: int | np.ndarray) -> list[np.ndarray]:
    """Of each own vertex's best arc at rank 1, and so on. A short list gives its last."""
    keys = arc_tails(block).astype(np.int64) << 32
    keys -= block.affinity
    keys.sort()
    keys = keys if len(keys) else np.zeros(1, np.int64)
    starts, stored = block.offsets[:-1], np.diff(block.offsets)
    return [(-keys[starts + np.minimum(stored, rank) - 1]).astype(np.int32) for rank in ranks]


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
