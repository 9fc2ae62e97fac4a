"""Stars whose leaves are on one machine, which needs no message.

A repelling pair belongs to the machine that owns both its ends. An attracting pair belongs to
the machine of its lower end by (degree, number), which always stores it; the other end may be a
ghost, and then it can only be a centre.
"""

import numpy as np

from mpc_cc.graph.block import Block, is_primary
from mpc_cc.graph.clock import Clock
from mpc_cc.graph.csr import from_edges
from mpc_cc.graph.jit import kernel
from mpc_cc.graph.stars.packing import Stars, loose_spokes
from mpc_cc.graph.stars.search import Effort, pack

STEPS = 100_000_000  # shared by the machines; a few seconds of one core
STEPS_PER_PAIR = 100  # where that is more
SPARE_SPOKES = 200_000  # shared by the machines, for splitting weights
SPOKE_BYTES = 112  # of working memory


def pack_own_leaves(block: Block, budget: int | None, seed: int, clock: Clock) -> Stars:
    """This machine's stars, in local numbers."""
    tails, heads, affinity = upward_arcs(block)
    # Not the block's own lists: a hub's are incomplete, and it may be a leaf.
    inside, attracts = heads < block.size, affinity > block.unit
    graph = from_edges(block.size, tails[inside], heads[inside], affinity[inside], block.unit)
    spokes = loose_spokes(heads[attracts], tails[attracts], affinity[attracts] - block.unit)
    del tails, heads, affinity, inside, attracts

    machines, pairs = len(block.owners) - 1, len(spokes.star)
    limit = pairs + max(pairs // 2, SPARE_SPOKES // machines)
    if budget is not None:
        limit = min(limit, budget // SPOKE_BYTES)
    effort = Effort(max(STEPS // machines, STEPS_PER_PAIR * pairs), limit)
    return pack(graph, spokes, effort, seed, clock)


@kernel
def upward_arcs(block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tail, head and affinity of each pair whose lower end is here, by tail."""
    degrees, numbers = block.degrees, block.vertices
    tails = np.empty(len(block.neighbors), np.int32)
    upward = np.empty(len(block.neighbors), np.bool_)
    for tail in range(block.size):
        for arc in range(block.offsets[tail], block.offsets[tail + 1]):
            head = block.neighbors[arc]
            tails[arc] = tail
            upward[arc] = is_primary(degrees[tail], numbers[tail], degrees[head], numbers[head])
    return tails[upward], block.neighbors[upward], block.affinity[upward]
