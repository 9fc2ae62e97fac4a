"""What one machine has shown so far, and what follows from it."""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.gathering import Gathered
from mpc_cc.certificate.problem import disagreements
from mpc_cc.certificate.regions import NO_REGION


class Progress(NamedTuple):
    """Arrays by the vertices of the machine's problem."""

    labels: np.ndarray  # int32, the best clustering
    regions: np.ndarray  # int32
    bounds: np.ndarray  # int64, of the region that is named after the vertex
    finished: np.ndarray  # bool, likewise: more time would show no more of it


class Totals(NamedTuple):
    """What the driver learns of a machine."""

    bound: int
    proven: int  # members
    unfinished: int  # regions
    changed: bool
    spans: bool  # whether a region goes on at another machine


def gaps(gathered: Gathered, progress: Progress) -> tuple[np.ndarray, int]:
    """How far each region's cost is above its bound, and the machine's bound.

    Pairs in no region count at their cost: some optimal clustering treats them as ours does.
    """
    problem, regions = gathered.problem, progress.regions
    within = (regions[problem.tails] == regions[problem.heads]) & (
        regions[problem.tails] != NO_REGION
    )
    costs = disagreements(problem.with_pairs(within), progress.labels)
    result = -progress.bounds
    np.add.at(result, regions[regions != NO_REGION], costs[regions != NO_REGION])
    total = int(disagreements(problem, progress.labels).sum())
    return result, gathered.forced + total - int(result.sum())


def standing(gathered: Gathered, progress: Progress) -> tuple[np.ndarray, Totals]:
    """The vertices that are proven, and the totals.

    A region that attracts vertices on other machines is not proven by its own bound.
    """
    problem, regions = gathered.problem, progress.regions
    region_gaps, bound = gaps(gathered, progress)
    unproven = np.append(region_gaps > 0, False)  # The last place is for NO_REGION.
    unfinished = int(np.count_nonzero((region_gaps > 0) & ~progress.finished))
    unproven[regions[~gathered.known]] = True
    leaving = problem.ghosts[problem.tails] & (problem.values > 0)
    unproven[regions[problem.heads[leaving]]] = True
    spans = bool(np.any(regions[problem.heads[leaving]] != NO_REGION))
    proven = (regions == NO_REGION) | ~unproven[regions]
    changed = not np.array_equal(progress.labels, gathered.labels)
    return proven, Totals(bound, int(proven.sum()), unfinished, changed, spans)
