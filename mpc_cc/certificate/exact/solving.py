"""Solve the regions of one machine, the smallest first, until time is up."""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.bounding import LARGE_VERTICES, Means
from mpc_cc.certificate.exact import require_solver
from mpc_cc.certificate.exact.annealing import annealed, without_ghosts
from mpc_cc.certificate.fractional.packer import Packer
from mpc_cc.certificate.fractional.rows import ROWS
from mpc_cc.certificate.gathering import Gathered
from mpc_cc.certificate.problem import disagreements, obeys
from mpc_cc.certificate.progress import Progress, gaps
from mpc_cc.certificate.regions import NO_REGION, Batch, Regions
from mpc_cc.certificate.stars.bound import is_plain, star_bound
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.partitions import components
from mpc_cc.objective.constraints import clashing
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import core_count, in_parallel

LEAST_SECONDS = 1.0  # for a region, however many wait: better some solved than all begun
FIRST_ITERATIONS = 20  # of packing. They prove most regions that can be proven
ANNEALING_SWEEPS, ANNEALING_SHARE = 1500, 0.25
STAR_STEPS, STAR_SHARE = 2000, 0.4  # for each pair, and of the time that is left
STALL_ITERATIONS, STALL_GAIN = 10, 0.03  # Packing stops if these iterations close less of the gap.
MOST_ROWS = 200_000  # HiGHS would not solve a larger relaxation in minutes


class Solved(NamedTuple):
    labels: np.ndarray
    bound: int
    finished: bool


def solve_regions(gathered: Gathered, progress: Progress, means: Means, clock: Clock) -> Progress:
    require_solver()
    waiting = np.append((gaps(gathered, progress)[0] > 0) & ~progress.finished, False)
    chosen = np.where(waiting[progress.regions], progress.regions, NO_REGION).astype(np.int32)
    regions, workers = Regions(gathered.problem, progress.labels, chosen), core_count()
    labels, bounds, finished = (
        column.copy() for column in (progress.labels, progress.bounds, progress.finished)
    )
    count = len(regions.names)

    def solve_region(region: int) -> None:
        name, members = regions.names[region], regions.members(region, region + 1)
        share = max(workers / (count - region), LEAST_SECONDS / (clock.remaining or LEAST_SECONDS))
        own = means._replace(seed=derive(means.seed, region))
        batch = regions.batch(region, region + 1)
        found, bounds[name], finished[name] = solve(
            batch, int(bounds[name]), own, clock.share(min(share, 1))
        )
        # A cluster that lies on several machines cannot be changed by one of them.
        if np.all(gathered.whole[members] | batch.problem.ghosts):
            labels[members] = members[found]

    turns = iter(range(count))

    def work(_: int) -> None:
        while not clock.expired and (region := next(turns, None)) is not None:
            solve_region(region)

    in_parallel(work, range(min(workers, count)))
    return Progress(_obeying(gathered, progress, labels), progress.regions, bounds, finished)


def _obeying(gathered: Gathered, progress: Progress, labels: np.ndarray) -> np.ndarray:
    """Undo the regions that break a constraint which the problem left out."""
    if gathered.constraints is None:
        return labels
    broken = gathered.members[clashing(gathered.constraints.tags, labels[gathered.members])]
    return np.where(np.isin(progress.regions, progress.regions[broken]), progress.labels, labels)


def solve(batch: Batch, bound: int, means: Means, clock: Clock) -> Solved:
    """Pack, anneal, pack on, and then branch: each only while a gap is left."""
    problem, packer = batch.problem, Packer(batch, means.memory, means.seed)
    packer.bounds[0] = bound
    ties = (problem.values > 0) & (batch.labels[problem.tails] == batch.labels[problem.heads])
    _offer(packer, components(len(batch.labels), problem.tails[ties], problem.heads[ties]))
    if len(batch.labels) >= LARGE_VERTICES and is_plain(problem):
        steps, share = STAR_STEPS * len(problem.values), clock.share(STAR_SHARE)
        packer.accept(np.array([star_bound(batch, steps, means.memory, means.seed, share)]))
    _pack(packer, FIRST_ITERATIONS, clock.share(ANNEALING_SHARE))
    if not packer.finished:
        share = clock.share(ANNEALING_SHARE)
        _offer(packer, annealed(problem, packer.batch.labels, ANNEALING_SWEEPS, means.seed, share))
        _pack(packer, math.inf, clock)
    if packer.finished or clock.expired:
        return Solved(packer.batch.labels, int(packer.bounds[0]), packer.finished)
    if np.count_nonzero(packer.packing.amounts[: packer.packing.counts[ROWS]]) > MOST_ROWS:
        seed = derive(means.seed, "again")
        _offer(packer, annealed(problem, packer.batch.labels, math.inf, seed, clock))
        return Solved(packer.batch.labels, int(packer.bounds[0]), packer.finished)

    from mpc_cc.certificate.exact.branching import BranchAndCut  # It imports highspy.

    search = BranchAndCut(packer)
    bound = search.run(clock)
    _offer(packer, without_ghosts(problem, search.labels))
    return Solved(packer.batch.labels, bound, bound >= search.cost)


def _pack(packer: Packer, iterations: float, clock: Clock) -> None:
    """It stalls by the packing's own value, which may still be below the bound in hand."""
    gaps: list[float] = []
    while len(gaps) < iterations and not (packer.finished or clock.expired):
        packer.improve(clock)
        gaps.append(min([packer.batch.costs[0] - packer.latest[0], *gaps[-1:]]))
        if (
            len(gaps) > STALL_ITERATIONS
            and gaps[-1] > (1 - STALL_GAIN) * gaps[-1 - STALL_ITERATIONS]
        ):
            break


def _offer(packer: Packer, labels: np.ndarray) -> None:
    """Take a clustering if it obeys, and is cheaper than the one in hand."""
    batch = packer.batch
    if obeys(batch.problem, labels):
        cost = disagreements(batch.problem, labels).sum(keepdims=True)
        if cost[0] < batch.costs[0]:
            packer.batch = batch._replace(labels=labels, costs=cost)
