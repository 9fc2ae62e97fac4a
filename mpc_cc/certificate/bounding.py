"""Bound the regions of one machine, in a number of steps that follows from their size."""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.fractional.packer import Packer, rounded_up
from mpc_cc.certificate.problem import grains
from mpc_cc.certificate.regions import Batch, Regions
from mpc_cc.certificate.stars.bound import is_plain, star_bound
from mpc_cc.graph.hashing import derive
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import core_count, in_parallel

BATCH_PAIRS = 20_000  # small regions are packed together, as many as stay in the cache
LONE_PAIRS = 2_000
LARGE_VERTICES = 1_000  # in a smaller region, the fractional packing is always the better
WIDE_GAP = 0.1  # of the cost: another kind of packing is worth a try too
SECOND_TRY_PAIRS = 200_000  # above this, a fractional packing after the stars takes too long

# Steps for each pair, and those that a whole graph gets beside. They take about as long as
# clustering does, and as starting Python does.
STAR_STEPS, SPARE_STAR_STEPS = 30, 12_000_000
FRACTIONAL_STEPS, SPARE_FRACTIONAL_STEPS = 300, 60_000_000
FEWEST_ITERATIONS, MOST_ITERATIONS = 3, 40

QUICK_PAIRS = 50_000
"""A graph of this size gets a first packing even if time is up."""


class Means(NamedTuple):
    """What a machine works with."""

    memory: int
    pairs: int  # of the whole graph
    seed: int


def bound_regions(regions: Regions, means: Means, clock: Clock) -> np.ndarray:
    """A bound for each region, in their order."""
    runs = regions.runs(BATCH_PAIRS, LONE_PAIRS)
    sizes = np.array(
        [regions.pair_bounds[stop] - regions.pair_bounds[start] for start, stop in runs]
    )
    bounds, workers = np.zeros(len(regions.names), np.int64), core_count()

    def bound_run(run: int) -> None:
        if not (clock.expired and means.pairs > QUICK_PAIRS):
            start, stop = runs[run]
            own = means._replace(seed=derive(means.seed, run))
            share = fair_share(clock, sizes[run:], workers)
            bounds[start:stop] = _bound_batch(regions.batch(start, stop), own, share)

    in_parallel(bound_run, range(len(runs)))
    return bounds


def fair_share(clock: Clock, sizes: np.ndarray, workers: int) -> Clock:
    """The time for the first of some waiting jobs. What it leaves goes to the others."""
    return clock.share(min(1.0, workers * sizes[0] / max(sizes.sum(), 1)))


def is_wide(cost: int, bound: int) -> bool:
    return bound < (1 - WIDE_GAP) * cost


def _bound_batch(batch: Batch, means: Means, clock: Clock) -> np.ndarray:
    if not batch.costs.any():
        return batch.costs
    if len(batch.costs) > 1 or len(batch.labels) < LARGE_VERTICES:
        return _fractional(batch, means, clock)
    if is_plain(batch.problem):
        bounds, other = _stars(batch, means, clock), _fractional
        # With ghosts, the cost is far above the region's own optimum, so the gap tells nothing.
        if batch.problem.ghosts.any() or len(batch.problem.values) > SECOND_TRY_PAIRS:
            return bounds
    else:
        bounds, other = _fractional(batch, means, clock), _stars
    if is_wide(batch.costs[0], bounds[0]) and not clock.expired:
        bounds = np.maximum(bounds, other(batch, means, clock))
    return bounds


def _fractional(batch: Batch, means: Means, clock: Clock) -> np.ndarray:
    steps = len(batch.problem.values) * (FRACTIONAL_STEPS + SPARE_FRACTIONAL_STEPS // means.pairs)
    packer = Packer(batch, means.memory, means.seed)
    while not packer.finished and packer.iterations < MOST_ITERATIONS:
        packer.improve(clock)
        if clock.expired or (packer.iterations >= FEWEST_ITERATIONS and packer.steps >= steps):
            break
    return packer.bounds


def _stars(batch: Batch, means: Means, clock: Clock) -> np.ndarray:
    steps = len(batch.problem.values) * (STAR_STEPS + SPARE_STAR_STEPS // means.pairs)
    bound = star_bound(batch, steps, means.memory, means.seed, clock)
    return rounded_up(np.array([bound]), grains(batch.problem, batch.regions, 1))
