"""Stars whose leaves are on one machine, packed into what the stars of other machines left.

A repelling pair belongs to the machine that owns both its ends. An attracting pair belongs to
the machine of its lower end by (degree, number), which always stores it; the other end may be a
ghost, and then it can only be a centre.
"""

import numpy as np

from mpc_cc.certificate.stars.bound import SPOKE_BYTES
from mpc_cc.certificate.stars.packing import Stars, loose_spokes
from mpc_cc.certificate.stars.search import Effort, pack
from mpc_cc.graph.block import Block, primary_arcs
from mpc_cc.graph.csr import Csr, from_edges
from mpc_cc.graph.keys import ranked
from mpc_cc.runtime.clock import Clock

STEPS_PER_PAIR = 50


def pack_own_leaves(
    block: Block, taken: Stars, budget: int | None, seed: int, clock: Clock
) -> Stars:
    """This machine's stars, in local numbers.

    `taken` holds the spokes at own leaves that are in stars already, in global numbers.
    """
    graph, spokes = _remainder(block, taken)
    pairs = len(spokes.star)
    limit = 3 * pairs // 2
    if budget is not None:
        limit = min(limit, budget // SPOKE_BYTES)
    effort = Effort(STEPS_PER_PAIR * pairs, limit)
    return pack(graph, spokes, effort, seed, clock)


def _remainder(block: Block, taken: Stars) -> tuple[Csr, Stars]:
    """The repulsion that is left among own vertices, and the attraction as loose spokes."""
    # Not the block's own lists: a hub's are incomplete, and it may be a leaf.
    tails, heads, weights = primary_arcs(block)
    leaves, affinity = taken.leaf - np.int32(block.first), weights + np.int32(block.unit)
    inside = heads < block.size
    listed = (tails[inside], heads[inside], affinity[inside])
    if len(leaves):
        arcs = _key(tails, block.vertices[heads])  # sorted
        weights[np.searchsorted(arcs, _key(leaves, taken.centre))] -= taken.weight
        used = _leaf_pairs(taken.star, leaves, taken.weight)
        listed = _summed(*map(np.concatenate, zip(listed, used)))
    attracts = weights > 0
    spokes = loose_spokes(heads[attracts], tails[attracts], weights[attracts])
    return from_edges(block.weights[: block.size], *listed, block.unit), spokes


def _leaf_pairs(labels: np.ndarray, leaves: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """Every two leaves of one star, and the repulsion that they use."""
    order = np.argsort(labels, kind="stable")
    pairs = []
    for gap in range(1, np.bincount(labels).max() + 1):
        one, other = order[:-gap], order[gap:]
        same = labels[one] == labels[other]
        one, other = one[same], other[same]
        pairs.append((leaves[one], leaves[other], np.minimum(weights[one], weights[other])))
    return [np.concatenate(column) for column in zip(*pairs)]


def _summed(
    ones: np.ndarray, others: np.ndarray, affinity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distinct pairs, each with the sum of its affinities."""
    pairs, codes = ranked(_key(np.minimum(ones, others), np.maximum(ones, others)))
    sums = np.zeros(len(pairs), np.int32)
    np.add.at(sums, codes, affinity)
    return (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32), sums


def _key(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return high.astype(np.int64) << 32 | low
