"""What each pair and record brings to every level, and the objective of one level.

    gap(u, v)   = x, from 0 for a sure match to 1 for unrelated records
    pull(u, v)  = (1 - x)^2 / sqrt(best(u) best(v)), where best(u) is u's highest 1 - x
    mass(u)     = ((1 + the sum of u's pulls) / 2)^(1/8), but less if u has no rivals
    weight(u)   = mass(u) horizon(u)

A listed pair is worth pull - L mass mass, and an absent pair -L weight weight, at strictness L.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.csr import MAX_WEIGHT
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.buckets import BUCKET_ROOT
from mpc_cc.objective.coding import Coding, closeness_of
from mpc_cc.objective.ladder import LEVELS
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.survey import LEAST_HORIZON
from mpc_cc.objective.weights import arc_tails, over_arcs, reweighed

FULL_WEIGHT = 40
"""Of a record whose mass and horizon are 1. So a mass is at most MAX_WEIGHT / 40."""

FULL_MASS = 100  # as masses are stored
SCALE = (FULL_WEIGHT * LEVELS) ** 2
"""With this, the unit of level i is exactly i squared."""

LEAST_CLOSENESS = 0.0005
"""So that unrelated records attract at level 0, and at no other."""

RIVAL_GAPS, RIVALRY = (0.1, 0.3), 16
"""A pair is a rival to the degree that it is this much further than the record's best. Mass makes
crowded regions stricter, and a group of copies is no crowd: its pulls count only up to RIVALRY
times those of its rivals."""


class Scale(NamedTuple):
    best: float  # the closeness of a sure match
    span: float  # from there to a gap of 1
    nearest: float = 0.0  # as in Survey

    def gaps(self, closeness: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return ((np.float32(self.best) - closeness) / np.float32(self.span)).clip(0, 1)

    def likeness(self, closeness: np.ndarray) -> np.ndarray:
        return (1 - self.gaps(closeness)).clip(np.float32(LEAST_CLOSENESS))


class Measures(NamedTuple):
    """Of a block's arcs, and of its own vertices and ghosts."""

    codes: np.ndarray  # int32, of each arc's score
    bests: np.ndarray  # float32
    masses: np.ndarray  # uint8, in steps of 1 / FULL_MASS; 0 for a copy in a bucket
    weights: np.ndarray  # uint8, in steps of 1 / FULL_WEIGHT
    horizons: np.ndarray  # float32, of own vertices
    counts: np.ndarray  # int32, of own vertices: the records that each stands for
    cells: np.ndarray  # int32, of own vertices: see sampling.py


@dataclass(frozen=True)
class Level(Objective):
    """The objective of one level. Its threshold only tells people where the level lies."""

    full_weight: int = FULL_WEIGHT
    scale: int = SCALE
    coding: Coding = field(default_factory=Coding)

    def scores(self, values: np.ndarray) -> np.ndarray:
        """The values are those of a `scored_block`."""
        return self.score_at(closeness_of(values))

    def score_at(self, closeness: np.ndarray) -> np.ndarray:
        if self.coverage == "buckets":
            return (np.asarray(closeness, np.float64) ** BUCKET_ROOT).round(4)
        return self.coding.score_at(closeness)


def scored_block(block: Block, measures: Measures | None) -> Block:
    """The same arcs, with values from which the objective's `scores` gives their scores."""
    return block if measures is None else block._replace(affinity=measures.codes, unit=0)


def pulls(likeness: np.ndarray, one_best: np.ndarray, other_best: np.ndarray) -> np.ndarray:
    """In fixed point. A hub may not know its best pair, but no pull passes 1."""
    shares = likeness * likeness / np.sqrt(one_best * other_best)
    return (shares * np.float32(SCALE)).clip(1, SCALE).astype(np.int32)


def masses_of(
    block: Block, bests: np.ndarray, counts: np.ndarray, horizons: np.ndarray, scale: Scale
) -> np.ndarray:
    """Of own vertices, in a block of codes. Copies in buckets have no mass, and add to none."""
    degrees, likeness = block.degrees[: block.size], scale.likeness(closeness_of(block.affinity))
    own = np.repeat(bests[: block.size], np.diff(block.offsets))
    counted = pulls(likeness, own, bests[block.neighbors]) * (counts > 0)[block.neighbors]
    near, far = RIVAL_GAPS
    rival = (counted * ((own - likeness - near) / (far - near)).clip(0, 1)).astype(np.int32)
    totals, rivals = (
        over_arcs(block, np.add, each, np.zeros(block.size, np.int64)) / SCALE
        for each in (counted, rival)
    )
    totals = np.minimum(totals, 1 + RIVALRY * rivals)
    masses = np.sqrt(np.sqrt(np.sqrt((1 + totals) / 2))).clip(max=MAX_WEIGHT / FULL_WEIGHT)
    is_full_of_copies = horizons <= np.float32(LEAST_HORIZON)
    masses = np.where(is_full_of_copies, masses.clip(max=1), masses)
    # A record with no pair is like one that is not in the graph at all.
    masses = np.where(degrees > 0, masses, 1) * (counts[: block.size] > 0)
    return np.rint(masses * FULL_MASS).astype(np.uint8)


def weights_of(masses: np.ndarray, firmness: np.ndarray) -> np.ndarray:
    weights = np.rint(masses * (FULL_WEIGHT / FULL_MASS) * firmness)
    return np.maximum(weights, masses > 0).astype(np.uint8)


def weigh(machine: Machine, block: Block, measures: Measures, scale: Scale, level: Level) -> Outbox:
    masses = measures.masses.astype(np.int32)
    tails, heads, bests = arc_tails(block), block.neighbors, measures.bests
    products = masses[tails] * masses[heads]
    pushes = (products * (level.repulsion * SCALE / FULL_MASS**2)).astype(np.int32)
    values = (
        pulls(scale.likeness(closeness_of(measures.codes)), bests[tails], bests[heads]) - pushes
    )
    return reweighed(block, level, measures.weights, values)
