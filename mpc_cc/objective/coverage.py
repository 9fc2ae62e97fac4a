"""What a list of pairs covers, and so what an absent pair says."""

from dataclasses import dataclass

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.block import Block
from mpc_cc.graph.rows import Kind
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.buckets import BUCKETS
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.weights import reweighed

DEFAULT_THRESHOLD = 0.5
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

    def __post_init__(self) -> None:
        if self.coverage == "auto":
            object.__setattr__(self, "coverage", None)
        given = [name for name in ("coverage", "threshold", "missing") if self.has(name)]
        if self.kind is Kind.BUCKETS and given:
            raise InputError(f"buckets have no scores and no pairs, so drop --{given[0]}")
        if self.kind is Kind.UNSCORED and self.coverage == "nearest":
            raise InputError(
                "--coverage nearest needs scores or distances. Name their column with --score or "
                "--distance, or use --coverage blocked"
            )

    def has(self, name: str) -> bool:
        return getattr(self, name) is not None

    @property
    def may_be_nearest(self) -> bool:
        undecided = not self.has("coverage") and not self.has("missing")
        scored = self.kind in (Kind.SIMILARITY, Kind.DISTANCE)
        return self.coverage == "nearest" or (undecided and scored)


def choose(settings: Settings, extremes: list[float]) -> Objective:
    """The objective, as far as it is known before the graph is loaded.

    `extremes` holds the lowest and the highest score. objective/nearest.py may overrule it.
    """
    kind = settings.kind
    if kind is Kind.BUCKETS:
        return BUCKETS
    threshold = DEFAULT_THRESHOLD if settings.threshold is None else float(settings.threshold)
    if kind is Kind.UNSCORED:
        return _unscored(settings, threshold)
    if settings.missing is not None:
        return Objective("complete", threshold, float(settings.missing)).fitted(extremes)
    coverage, reason = settings.coverage, None
    if coverage is None and kind is Kind.PROBABILITY:
        coverage, reason = "blocked", "match probabilities come from blocking rules"
    elif coverage is None:
        reason = "the pairs are neither match probabilities nor nearest neighbours"
    missing = 2 * threshold if kind is Kind.DISTANCE else 0.0
    if coverage != "blocked":
        return Objective("complete", threshold, missing, reason=reason).fitted(extremes)
    certain = certain_score(kind, threshold, extremes)
    blocked = Objective("blocked", threshold, missing, certain, BLOCKED_REPULSION, reason=reason)
    return blocked.fitted(extremes)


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
        raise InputError("a pair with no score counts as 1, so --threshold must be below 1")
    return Objective("complete", threshold, float(settings.missing)).fitted([1.0])
