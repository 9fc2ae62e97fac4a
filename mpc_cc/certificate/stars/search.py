"""Pack stars greedily, then anneal the packing. Work is counted in steps, so results repeat."""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.stars.moves import Mood, visit
from mpc_cc.certificate.stars.packing import NONE, Stars, loose_spokes, value
from mpc_cc.certificate.stars.rings import from_rings, to_rings
from mpc_cc.graph.csr import Csr
from mpc_cc.runtime.clock import Clock

MOST_EPOCHS = 6
EPOCH_STEPS = 50  # for each spoke, at least: setting an epoch up costs about half of that
SWEEPS = 40  # at most, per epoch
BATCH_SPOKES = 100_000  # between two looks at the clock
PLACING = Mood(reluctance=100.0, crowding=3.0, tries=32, placing=True)
FINEST_SPLIT = 64  # a spoke is not split into less than this part of a unit


class Effort(NamedTuple):
    steps: int  # of local search
    spokes: int  # splitting stops at this many


def pack(graph: Csr, spokes: Stars, effort: Effort, seed: int, clock: Clock) -> Stars:
    """Arrange loose spokes, whose leaves are vertices of `graph`, into a valuable packing.

    `graph` lists the pairs among the vertices that may be leaves. Any with a higher number are
    centres only. The first batch is placed even if the clock has expired.
    """
    if len(spokes.star) == 0:
        return spokes
    random = np.random.default_rng(seed)
    leaves = len(graph.offsets) - 1
    vertices = max(leaves, int(spokes.centre.max()) + 1)
    best = stars = _split_heavy(spokes, graph.unit, effort.spokes)
    steps = best_value = 0
    epochs = min(max(effort.steps // (EPOCH_STEPS * len(spokes.star)), 1), MOST_EPOCHS)
    for epoch in range(epochs):
        rings = to_rings(stars, vertices)
        by_degree = np.argsort(np.diff(rings.bounds[: leaves + 1]), kind="stable")
        batches = 1 + len(stars.star) // BATCH_SPOKES
        for batch in np.array_split(by_degree, batches):
            visit(graph, rings, batch, PLACING, int(random.integers(1 << 62)))
            if clock.expired:
                break
        goal, started = effort.steps * (epoch + 1) // epochs, steps
        for turn in range(SWEEPS * batches):
            if steps >= goal or clock.expired:
                break
            if turn % batches == 0:
                order = np.array_split(random.permutation(leaves), batches)
            done = max(turn / (SWEEPS * batches), (steps - started) / (goal - started))
            mood = _mood((epoch + done) / epochs)
            batch = np.sort(order[turn % batches]) if batches > 1 else order[0]
            steps += visit(graph, rings, batch, mood, int(random.integers(1 << 62)))
        stars = from_rings(rings)
        del rings
        if (worth := value(stars)) >= best_value:
            best, best_value = stars, worth
        if clock.expired:
            break
        if 0 < epoch < epochs - 1:
            spare = max(effort.spokes - len(stars.star), 0)
            stars = _split_idle(stars, graph.unit, spare // (epochs - 1 - epoch))
    return best


def _mood(progress: float) -> Mood:
    return Mood(reluctance=6 + 6 * progress, crowding=1 + 4 * progress, tries=12, placing=False)


def _split_heavy(spokes: Stars, unit: int, limit: int) -> Stars:
    """An absent pair repels by one unit, so a heavier pair is worth more in several stars."""
    pieces = (spokes.weight - 1) // unit + 1
    spare, wanted = max(limit - len(pieces), 0) // 2, int((pieces - 1).sum(dtype=np.int64))
    if wanted == 0:
        return spokes
    if wanted > spare:
        pieces = 1 + (pieces - 1).astype(np.int64) * spare // wanted
    split = spokes.take(np.repeat(np.arange(len(pieces)), pieces))
    split.weight[:] = unit
    split.weight[np.cumsum(pieces) - 1] = spokes.weight - (pieces - 1) * unit
    return split


def _split_idle(stars: Stars, unit: int, count: int) -> Stars:
    """Set idle weight loose: half of a lone spoke, and what a star's heaviest has over the next."""
    order = np.argsort((stars.star.astype(np.int64) << 32) - stars.weight, kind="stable")
    labels, weights = stars.star[order], stars.weight[order]
    tops = np.flatnonzero(np.diff(labels, prepend=NONE))
    alone = np.diff(tops, append=len(labels)) == 1
    second = weights[np.minimum(tops + 1, len(labels) - 1)]
    idle = np.where(alone, weights[tops] // 2, weights[tops] - second)
    chosen = np.argsort(-idle, kind="stable")[:count]
    chosen = chosen[idle[chosen] > unit // FINEST_SPLIT]
    rows = order[tops[chosen]]
    loose = loose_spokes(stars.centre[rows], stars.leaf[rows], idle[chosen])
    result = Stars(*map(np.concatenate, zip(stars, loose)))
    result.weight[rows] -= loose.weight
    return result
