"""Refinement by generations of chains. Each chain's outcome is kept in the regions where it wins.

Many short chains beat one long cooling, since a region needs only one of them to be lucky.
Effort is counted in arcs read, never in seconds, so the result is the same on any number of cores.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import derive
from mpc_cc.objective.constraints import Constraints
from mpc_cc.objective.cost import (
    Judged,
    better,
    cheaper_per_region,
    judged,
    perfect_margins,
    typical_value,
)
from mpc_cc.refinement.annealing.chains import Chain
from mpc_cc.refinement.annealing.level import Nodes, finest, movable
from mpc_cc.refinement.annealing.sweeps import VISIT_WORK
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import core_count, in_parallel

CHAIN_WORK = 20_000
"""What starting a chain takes, in arcs."""

SMALL_VERTICES, DENSE_DEGREE, MOST_BOOST = 5000, 20, 30
CHEAP_WORK = 3_000_000
"""Small and dense graphs have harder optima. They get more effort, up to this many arcs a sweep."""


def _shake(chain: Chain, grip: float) -> None:
    chain.cool(chain.between(0.28, 0.45), 16)


def _melt(chain: Chain, grip: float) -> None:
    heat = chain.between(0.45, max(0.8, grip / 2))
    chain.cool(heat, 14)
    if heat > 1:
        chain.move_groups(heat, 8)


def _split(chain: Chain, grip: float) -> None:
    chain.insert(chain.between(0.1, 1.5))
    chain.cool(0.3, 4)
    chain.move_groups(chain.between(0.3, max(1, grip)), 8)
    chain.cool(0.2, 2)


def _merge(chain: Chain, grip: float) -> None:
    chain.merge(chain.between(0.1, 1))
    chain.cool(0.3, 10)


WALKS: tuple[Callable[[Chain, float], None], ...] = (_split, _melt, _shake, _merge)


def descend(graph: Csr, labels: np.ndarray, seed: int) -> Judged:
    """A few sweeps down to a local optimum, and merges. It costs no more than `labels`."""
    chain = Chain(finest(graph), labels, derive(seed, "descend") >> 1)
    chain.cool(0.2, 3)
    chain.quench()
    chain.move_singles()  # A merge may leave a member with a better home.
    return better(judged(graph, labels), judged(graph, chain.labels))


def sweep_work(graph: Csr) -> float:
    """What one sweep of the effort may take, in arcs."""
    size, arcs = max(1, len(graph.weights)), len(graph.neighbors)
    full, boost = (
        arcs + VISIT_WORK * size,
        max((SMALL_VERTICES / size) ** 2, arcs / size / DENSE_DEGREE),
    )
    return max(full, min(min(boost, MOST_BOOST) * full, CHEAP_WORK))


def quench(
    graph: Csr, labels: np.ndarray, constraints: Constraints | None, yardstick: float | None = None
) -> np.ndarray:
    """Moves and merges that gain. Given a yardstick, no component's outcome depends on another."""
    nodes = movable(finest(graph, yardstick), constraints)
    chain = Chain(nodes.level, nodes.node_labels(labels), 0, nodes.tags)
    chain.quench()
    return cheaper_per_region(graph, labels, nodes.vertex_labels(chain.labels))


def improve(
    graph: Csr,
    labels: np.ndarray,
    sweeps: float,
    seed: int,
    clock: Clock,
    constraints: Constraints | None = None,
) -> np.ndarray:
    """Search for about as long as this many full sweeps take, or with infinity until time is up.

    The result costs no more than `labels`. Both obey the constraints.
    """
    if len(graph.neighbors) == 0:
        return labels
    nodes = movable(finest(graph), constraints)
    full = len(graph.neighbors) + VISIT_WORK * len(labels)
    budget = sweeps * sweep_work(graph)
    width = max(len(WALKS), core_count()) if sweeps == np.inf else len(WALKS)
    best = judged(graph, labels)
    perfect, yardstick = perfect_margins(graph), typical_value(graph)
    work = last_gain = chains = 0
    while work < min(budget, last_gain + budget / 2) and not clock.expired:
        saved = best.margins.sum()
        if saved == perfect:
            break
        # How firmly the larger clusters hold their members sets the temperature that melts them.
        grip = np.quantile(best.margins[:: 1 + len(labels) // 1024], 0.9) / yardstick
        walk = partial(_walk, graph, nodes, best, float(grip), seed, clock)
        for outcome, done in in_parallel(walk, range(chains, chains + width)):
            best = better(outcome, best)  # A tie moves on, across plateaus.
            work += done + full + CHAIN_WORK
        chains += width
        if best.margins.sum() > saved:
            last_gain = work
    return best.labels


def _walk(
    graph: Csr, nodes: Nodes, best: Judged, grip: float, seed: int, clock: Clock, number: int
) -> tuple[Judged, int]:
    if clock.expired:
        return best, 0
    chain = Chain(
        nodes.level, nodes.node_labels(best.labels), derive(seed, "chain", number) >> 1, nodes.tags
    )
    WALKS[number % len(WALKS)](chain, grip)
    return judged(graph, nodes.vertex_labels(chain.labels)), chain.work
