"""What a pair is worth, from its score. docs/objective.md gives the formulas."""

from dataclasses import dataclass, replace

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import UNIT
from mpc_cc.spelling import option

MAX_AFFINITY = 300_000_000
"""Two flips and a pair's double term in the gain still fit 32 bits."""


@dataclass(frozen=True)
class Objective:
    """A listed pair is worth 0 at `threshold`, and at `missing` as little as an absent pair.

    Worth runs in a straight line through those two points. If `certain` is set, it bends at the
    threshold, to reach 1 there. Distances need no rule of their own: their `missing` lies above
    their threshold. The default is the paper's objective, in which an edge scores 1.
    """

    coverage: str = "complete"
    threshold: float = 0.5
    missing: float = 0.0
    certain: float | None = None
    repulsion: float = 1.0  # the cost of joining an absent pair of vertices of `full_weight`
    full_weight: int = 1
    scale: int = UNIT  # fixed-point units in a cost of 1
    neighbors: int | None = None  # of each record, in a list of nearest neighbours
    reach: float | None = None  # there: the gap from `certain` at which a record has full weight
    reason: str | None = None  # for the coverage, if the user did not name it
    guessed_threshold: bool = False  # only when a checkpoint of format 2 is resumed
    ties: bool = True  # whether a pair exactly at the threshold attracts, by the least amount
    level: int | None = None  # of the ladder
    clarity: float | None = None

    @property
    def unit(self) -> int:
        """The cost of joining an absent pair of vertices that weigh 1, in fixed point."""
        return round(self.repulsion * self.scale / self.full_weight**2)

    @property
    def is_the_papers(self) -> bool:
        """Whether an edge, which scores 1, attracts as much as an absent pair repels."""
        ends = (self.threshold, self.missing, self.certain)
        return self.coverage == "complete" and ends == (0.5, 0, None)

    def affinity(self, scores: np.ndarray) -> np.ndarray:
        """How much more than an absent pair of full weight each pair is worth, in fixed point."""
        affinity = np.rint(self._above_absent(scores) * self.scale)
        if self.ties:
            attracts = (scores - self.threshold) * np.sign(self.threshold - self.missing) >= 0
            affinity[attracts] = affinity[attracts].clip(min=self.unit * self.full_weight**2 + 1)
        return affinity.clip(-MAX_AFFINITY, MAX_AFFINITY).astype(np.int32)

    def scores(self, values: np.ndarray) -> np.ndarray:
        """The scores of pairs that are worth these fixed-point values."""
        worth = values / self.scale
        slope = np.full(len(worth), (self.threshold - self.missing) / self.repulsion)
        if self.certain is not None:
            slope[worth > 0] = self.certain - self.threshold
        return self.threshold + worth * slope

    def fitted(self, extremes: list[float]) -> "Objective":
        """With the finest decimal scale that leaves room for these scores.

        Where none does, as for BLAST's e-values, the strongest repulsions are cut short instead.
        """
        ratios, scale = self._above_absent(np.array(extremes)), UNIT
        ratio = np.abs(ratios).max(initial=0)
        if ratio * 10 > MAX_AFFINITY:
            ratio = ratios.max(initial=0)
        while scale >= 10 and ratio * scale > MAX_AFFINITY:
            scale //= 10
        if scale < 10:
            raise InputError(
                f"a score lies {ratio:.3g} times as far from {option('missing')} as "
                f"{option('threshold')} does; the limit is {MAX_AFFINITY // 10:,}. Move them apart"
            )
        return replace(self, scale=scale)

    def _above_absent(self, scores: np.ndarray) -> np.ndarray:
        ratio = (scores - self.missing) / (self.threshold - self.missing)
        if self.certain is None:
            return ratio * self.repulsion
        sureness = (scores - self.threshold) / (self.certain - self.threshold)
        return np.where(ratio > 1, self.repulsion + sureness, ratio * self.repulsion)
