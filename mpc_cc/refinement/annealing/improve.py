"""Refinement by generations of chains. Each chain's outcome is kept in the regions where it wins.

Many short chains beat one long cooling, since a region needs only one of them to be lucky.
Effort is counted in arcs read, never in seconds, so the result is the same on any number of cores.
"""

from collections.abc import Callable, Sequence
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
from mpc_cc.refinement.annealing.chains import COOL, Chain
from mpc_cc.refinement.annealing.level import Nodes, finest, movable
from mpc_cc.refinement.annealing.sweeps import VISIT_WORK
from mpc_cc.refinement.annealing.walks import DEEP_WALKS, WALKS
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import core_count, in_parallel

CHAIN_WORK = 20_000
"""What starting a chain takes, in arcs."""

CHAINS = 2
"""In a generation. Each generation builds on the last, so for equal work, few chains gain most."""

RETURNS_BEFORE_DEEP, SWEEPS_PER_RETURN = 4, 4
"""A chain returns if it ends at the best cost, as nearly all do on an easy graph. After a few
returns with no gain, only deep walks are tried. An effort of 60 sweeps ends after 15."""

SMALL_VERTICES, DENSE_DEGREE = 5000, 20
MOST_FACTOR, CHEAP_WORK = 30, 3_000_000  # see `sweep_work`


def descend(graph: Csr, labels: np.ndarray, seed: int) -> Judged:
    """A few sweeps down to a local optimum, and merges. It costs no more than `labels`."""
    chain = Chain(finest(graph), labels, derive(seed, "descend") >> 1)
    chain.cool(COOL, 3)
    chain.quench()
    chain.move_singles()  # A merge may leave a member with a better home.
    return better(judged(graph, labels), judged(graph, chain.labels))


def sweep_work(graph: Csr) -> float:
    """What one sweep of the effort may take, in arcs: a full sweep, times a factor.

    Small and dense graphs have harder optima, in which whole groups must move, and their sweeps
    are cheap. The factor grows as a graph falls below SMALL_VERTICES or rises above DENSE_DEGREE,
    up to MOST_FACTOR, and only while a sweep stays within CHEAP_WORK arcs.
    """
    size, arcs = max(1, len(graph.weights)), len(graph.neighbors)
    full = arcs + VISIT_WORK * size
    factor = min(max((SMALL_VERTICES / size) ** 2, arcs / size / DENSE_DEGREE), MOST_FACTOR)
    return max(full, min(factor * full, CHEAP_WORK))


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
    width = max(CHAINS, core_count()) if sweeps == np.inf else CHAINS
    best = judged(graph, labels)
    perfect, yardstick = perfect_margins(graph), typical_value(graph)
    work = last_gain = chains = returns = 0
    while work < min(budget, last_gain + budget / 2) and not clock.expired:
        saved = best.margins.sum()
        if saved == perfect or returns * SWEEPS_PER_RETURN >= sweeps:
            break
        # How firmly the larger clusters hold their members sets the temperature that melts them.
        sample = np.sort(best.margins[:: 1 + len(labels) // 1024])
        grip = sample[len(sample) * 9 // 10] / yardstick
        walks = WALKS if returns < RETURNS_BEFORE_DEEP else DEEP_WALKS
        walk = partial(_walk, graph, nodes, best, walks, float(grip), seed, clock)
        for outcome, done in in_parallel(walk, range(chains, chains + width)):
            best = better(outcome, best)  # A tie moves on, across plateaus.
            work += done + full + CHAIN_WORK
            returns += outcome.margins.sum() == saved
        chains += width
        if best.margins.sum() > saved:
            last_gain, returns = work, 0
    return best.labels


def _walk(
    graph: Csr,
    nodes: Nodes,
    best: Judged,
    walks: Sequence[Callable[[Chain, float], None]],
    grip: float,
    seed: int,
    clock: Clock,
    number: int,
) -> tuple[Judged, int]:
    if clock.expired:
        return best, 0
    chain = Chain(
        nodes.level, nodes.node_labels(best.labels), derive(seed, "chain", number) >> 1, nodes.tags
    )
    walks[number % len(walks)](chain, grip)
    return judged(graph, nodes.vertex_labels(chain.labels)), chain.work
