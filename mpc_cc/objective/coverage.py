"""What a list of pairs covers, and so what an absent pair says."""

from dataclasses import dataclass

from mpc_cc.graph.rows import Kind
from mpc_cc.objective.scores import Objective

BLOCKED_REPULSION = 0.05
"""One false link joins two groups of four, as in connected components, but not two of five."""


@dataclass(frozen=True)
class Settings:
    """What the input is, and what the user said of it. Whatever is None follows from the data."""

    kind: Kind = Kind.UNSCORED
    coverage: str | None = None
    threshold: float | None = None
    missing: float | None = None


def choose(settings: Settings, extremes: list[float]) -> Objective:
    """The objective, as far as it is known before the graph is loaded."""
    if not extremes:
        return Objective()
    threshold = 0.5 if settings.threshold is None else settings.threshold
    if settings.missing is None and (
        settings.coverage == "blocked"
        or (settings.kind is Kind.PROBABILITY and settings.coverage in (None, "auto"))
    ):
        return Objective("blocked", threshold, 0.0, 1.0, BLOCKED_REPULSION).fitted(extremes)
    return Objective("complete", threshold, settings.missing or 0.0).fitted(extremes)
