"""What a list of pairs covers, and so what an absent pair says."""

from dataclasses import dataclass, replace

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.block import Block
from mpc_cc.graph.rows import Kind
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.buckets import BUCKETS
from mpc_cc.objective.coding import Coding
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.survey import PLAIN_SCORES
from mpc_cc.objective.weights import reweighed
from mpc_cc.options.reading import DEFAULT_THRESHOLD, InputOptions
from mpc_cc.spelling import option

NO_SCORES = "the pairs have no scores"

BLOCKED_REPULSION = 0.05
"""One false link joins two groups of four, as in connected components, but not two of five."""

FIRM_DEGREE = 4
"""With blocked pairs and no scores, a record with fewer pairs repels less. A tool that writes
a group as a chain or a star has compared its members with almost nothing."""


@dataclass(frozen=True)
class Settings:
    """What the input is, and what the user said of it. Whatever is None follows from the data."""

    kind: Kind = Kind.UNSCORED
    coverage: str | None = None
    threshold: float | None = None
    missing: float | None = None
    level: int | str | None = None  # or "auto"
    neighbors: int | None = None  # if the list is known to hold each record's nearest
    released: bool = False  # weigh as the release did that wrote checkpoints of format 2

    def __post_init__(self) -> None:
        if self.coverage == "auto":
            object.__setattr__(self, "coverage", None)
        given = [name for name in ("coverage", "threshold", "missing") if self.has(name)]
        if self.kind is Kind.BUCKETS and given:
            raise InputError(
                f"buckets have no scores and no pairs, so drop {option(given[0])}. "
                f"{option('level')} says how strict to be"
            )
        if self.kind is Kind.UNSCORED and (self.coverage == "nearest" or self.has("level")):
            needy = option("level") if self.has("level") else option("coverage", "nearest")
            raise InputError(
                f"{needy} needs scores or distances. Name their column with {option('score')} or "
                f"{option('distance')}, or use {option('coverage', 'blocked')}"
            )

    @staticmethod
    def of(kind: Kind, reading: InputOptions) -> "Settings":
        settings = Settings(
            kind,
            reading.coverage,
            reading.threshold,
            reading.missing,
            reading.level,
            reading.neighbors,
        )
        if settings.is_undecided and not reading.weighs_records:
            return replace(settings, coverage="complete")
        return settings

    def has(self, name: str) -> bool:
        return getattr(self, name) is not None

    @property
    def is_undecided(self) -> bool:
        """Whether the data must show what an absent pair says."""
        scored = self.kind in (Kind.SIMILARITY, Kind.DISTANCE)
        return scored and not self.has("coverage") and not self.has("missing")

    @property
    def has_ladder(self) -> bool:
        by_default = self.kind is Kind.BUCKETS or (self.is_undecided and not self.has("threshold"))
        return self.has("level") or (by_default and not self.released)

    @property
    def may_be_nearest(self) -> bool:
        return self.coverage == "nearest" or (self.is_undecided and self.released)


def choose(settings: Settings, extremes: list[float]) -> Objective | Coding:
    """The objective, as far as it is known before the graph is loaded; or how to keep the scores.

    `extremes` holds the lowest and the highest score. objective/nearest.py may overrule it.
    """
    if settings.kind is Kind.BUCKETS:
        return BUCKETS
    threshold = DEFAULT_THRESHOLD if settings.threshold is None else float(settings.threshold)
    if settings.kind is Kind.UNSCORED:
        return _unscored(settings, threshold)
    sign = -1.0 if settings.kind is Kind.DISTANCE else 1.0
    if settings.has_ladder:
        # Scores that all lie far from 0 keep more digits if they are measured from the nearest.
        origin = float(np.clip(0, min(extremes, default=0), max(extremes, default=0)))
        floor = sign * (threshold - origin) if settings.has("threshold") else None
        return Coding(origin, sign, floor)
    if settings.is_undecided and not settings.released:
        return Coding(threshold, sign * (abs(threshold) or 1))
    objective = replace(_by_coverage(settings, threshold, extremes), ties=not settings.released)
    return objective.fitted(extremes)


def _by_coverage(settings: Settings, threshold: float, extremes: list[float]) -> Objective:
    kind = settings.kind
    if settings.missing is not None:
        return Objective("complete", threshold, float(settings.missing))
    coverage, reason = settings.coverage, None
    if coverage is None and kind is Kind.PROBABILITY:
        coverage, reason = "blocked", "match probabilities come from blocking rules"
    elif coverage is None:
        reason = PLAIN_SCORES
    missing = 2 * threshold if kind is Kind.DISTANCE else 0.0
    if coverage != "blocked":
        return Objective("complete", threshold, missing, reason=reason)
    certain = certain_score(kind, threshold, extremes)
    return Objective("blocked", threshold, missing, certain, BLOCKED_REPULSION, reason=reason)


def certain_score(kind: Kind, threshold: float, extremes: list[float]) -> float:
    """The score of a sure match. It always lies beyond the threshold."""
    if kind is Kind.DISTANCE:
        return 0.0
    highest = 1.0 if kind is Kind.PROBABILITY else max([1.0, *extremes])
    return float(highest) if highest > threshold else threshold + 1


def weigh_by_degree(machine: Machine, block: Block, objective: Objective) -> Outbox:
    """Blocked pairs with no scores: each is worth 1."""
    firmness = np.sqrt(np.minimum(block.degrees / FIRM_DEGREE, 1))
    weights = np.where(block.degrees > 0, firmness, 1) * objective.full_weight
    return reweighed(block, objective, weights, np.full(len(block.neighbors), objective.scale))


def _unscored(settings: Settings, threshold: float) -> Objective:
    if settings.coverage == "blocked":
        return Objective("blocked", certain=1.0, repulsion=BLOCKED_REPULSION, full_weight=10)
    if settings.missing is None:
        reason = None if settings.has("coverage") else NO_SCORES
        return Objective(reason=reason)
    if threshold >= 1:
        raise InputError(
            f"a pair with no score counts as 1, so {option('threshold')} must be below 1"
        )
    return Objective("complete", threshold, float(settings.missing)).fitted([1.0])
