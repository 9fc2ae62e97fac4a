"""Grow a packing in iterations: find rows, adjust their amounts, and see what they prove."""

import numpy as np

from mpc_cc.certificate.fractional.ascent import polished, sweep
from mpc_cc.certificate.fractional.rows import (
    PAIRS,
    ROWS,
    empty_packing,
    exact_terms,
    keep_rows,
    row_tails,
)
from mpc_cc.certificate.fractional.search import (
    Reach,
    Setting,
    add_cycles,
    add_stars,
    start_levels,
)
from mpc_cc.certificate.problem import FIRM, arcs_of, grains
from mpc_cc.certificate.regions import Batch
from mpc_cc.runtime.clock import Clock

SCANNED_ARCS = 1_000_000  # between two looks at the clock
ABSENT_BYTES, ENTRY_BYTES = 64, 12  # with the working arrays that go by pair, and by row
ABSENT_PER_PAIR, ENTRIES_PER_PAIR = 16, 96  # of room, for each attracting pair
SPARE_PAIRS = 10_000  # A small region may need far more than that for each of its own.
DRIFTS, SWEEPS, POLISHES = 4, 2, 2  # of an iteration; they take about as long as its search


class Packer:
    """A packing of a batch of regions, and the best bound that it has shown for each."""

    def __init__(self, batch: Batch, memory: int, seed: int) -> None:
        problem, self.batch = batch.problem, batch
        attracting = problem.values > 0
        sizes = np.bincount(batch.regions)
        wanted = int(attracting.sum()) + SPARE_PAIRS
        absent = int((sizes * (sizes - 1) // 2).sum()) - len(problem.values)
        absent = min(absent, ABSENT_PER_PAIR * wanted, memory // (2 * ABSENT_BYTES))
        entries = min(ENTRIES_PER_PAIR * wanted, memory // (2 * ENTRY_BYTES))
        ordinary = problem.values[attracting & (problem.values < FIRM)]
        typical = float(ordinary.mean()) if len(ordinary) else 1.0
        self.setting = Setting(problem, arcs_of(problem, attracting), batch.labels, typical)
        self.packing = empty_packing(problem, absent, entries)
        start_levels(self.setting, self.packing)
        self.grains = grains(problem, batch.regions, len(batch.costs))
        self.bounds = np.zeros(len(batch.costs), np.int64)
        self.latest = self.bounds.copy()  # what the last iteration showed
        self.iterations = self.steps = 0
        self._random = np.random.default_rng(seed)

    @property
    def finished(self) -> bool:
        return bool(np.all(self.bounds >= self.batch.costs))

    def improve(self, clock: Clock) -> None:
        """One iteration, on the regions whose bound is below their cost."""
        packing, unproven = self.packing, (self.bounds < self.batch.costs)[self.batch.regions]
        used = packing.amounts[: packing.counts[ROWS]] > 0
        keep_rows(packing, used & unproven[row_tails(packing)])
        self.iterations += 1
        self.add_rows(np.flatnonzero(unproven), reach_of(self.iterations), clock.share(1 / 3))
        sweeping = clock.share(1 / 2)  # The rest is for the proof, which cannot be cut short.
        for _ in range(DRIFTS):
            if not sweeping.expired:
                sweep(packing, SWEEPS)
        self.steps += (DRIFTS + POLISHES) * (SWEEPS + 1) * int(packing.starts[packing.counts[ROWS]])
        self.steps += 2 * DRIFTS * int(packing.counts[PAIRS])
        self.prove(polished(packing, POLISHES))

    def add_rows(self, roots: np.ndarray, reach: Reach, clock: Clock) -> None:
        pieces = 1 + len(self.setting.attracting.pairs) * reach.arcs // SCANNED_ARCS
        # A piece keeps clusters together, so that its rows share the cache.
        roots = roots[np.argsort(self.batch.labels[roots], kind="stable")].astype(np.int32)
        order = np.array_split(roots, pieces)
        self._random.shuffle(order)
        for piece in map(self._random.permutation, order):
            seed = int(self._random.integers(1 << 62))
            self.steps += add_stars(self.setting, self.packing, piece, reach, seed)
            self.steps += add_cycles(self.setting, self.packing, piece, reach, seed)
            if clock.expired:
                break

    def prove(self, amounts: np.ndarray) -> None:
        """Raise the bounds to what these amounts of the rows show."""
        packing, regions = self.packing, self.batch.regions
        terms, sums = exact_terms(packing, amounts), np.zeros(len(self.bounds), np.int64)
        np.add.at(sums, regions[packing.keys[: len(terms.pairs)] >> 32], terms.pairs)
        np.subtract.at(sums, regions[row_tails(packing)], terms.rows)
        self.latest = -(-sums >> terms.shift)
        self.accept(self.latest)

    def accept(self, bounds: np.ndarray) -> None:
        self.bounds = np.maximum(self.bounds, rounded_up(bounds, self.grains))


def reach_of(turn: int) -> Reach:
    """Early iterations find plenty nearby. Later ones look further, for slighter violations."""
    return Reach(violation=0.05 / turn, arcs=8 * min(turn, 32), stars=2 + 2 * min(turn, 8))


def rounded_up(bounds: np.ndarray, grains: np.ndarray) -> np.ndarray:
    return -(-bounds // grains) * grains
