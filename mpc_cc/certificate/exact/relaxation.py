"""The linear programme of a packing's rows, solved by HiGHS. Its duals are amounts of the rows."""

import highspy
import numpy as np

from mpc_cc.certificate.fractional.rows import PAIRS, ROWS, Packing, keep_rows
from mpc_cc.certificate.problem import FIRM
from mpc_cc.runtime.clock import Clock

FREE, CUT, JOINED = -1, 0, 1
SLICE_SECONDS = 1.0  # between two looks at the clock, which Ctrl-C may have stopped
TOLERANCE = 1e-6

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "parallel": "off",  # Regions run side by side instead.
    "solver": "simplex",
    "presolve": "off",  # Each solve starts from the basis of the last.
    "dual_feasibility_tolerance": 1e-9,
}


class Relaxation:
    """A column for each pair of the packing, and a row for each of its rows."""

    def __init__(self, packing: Packing, scale: float) -> None:
        self._packing, self._scale = packing, scale
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._states = np.empty(0, np.int8)
        self._rows = 0
        self.joined = self.amounts = np.empty(0)  # of the last solve, by pair and by row

    def solve(self, states: np.ndarray, clock: Clock) -> bool:
        """With each pair FREE, CUT or JOINED. Returns whether it reached the optimum."""
        highs = self._highs
        self._catch_up()
        changed = np.flatnonzero(states != self._states).astype(np.int32)
        lower, upper = states[changed] == JOINED, states[changed] != CUT
        highs.changeColsBounds(len(changed), changed, lower.astype(float), upper.astype(float))
        self._states = states.copy()
        while True:
            remaining = clock.remaining
            seconds = SLICE_SECONDS if remaining is None else min(SLICE_SECONDS, remaining)
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit or clock.expired:
                break
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        self.joined, self.amounts = np.array(solution.col_value), np.array(solution.row_dual)
        self.amounts *= -self._scale
        return True

    def excesses(self) -> np.ndarray:
        """By how much the last solution breaks each row. A newer pair counts as cut."""
        packing, rows = self._packing, self._packing.counts[ROWS]
        joined = np.zeros(packing.counts[PAIRS])
        joined[: len(self.joined)] = self.joined
        pairs, signs = _signed(packing.entries[: packing.starts[rows]])
        return np.add.reduceat(signs * joined[pairs], packing.starts[:rows]) - packing.limits[:rows]

    def keep_rows(self, kept: np.ndarray) -> None:
        dropped = np.flatnonzero(~kept[: self._rows]).astype(np.int32)
        if len(dropped):
            self._highs.deleteRows(len(dropped), dropped)
        self._rows -= len(dropped)
        keep_rows(self._packing, kept)

    def _catch_up(self) -> None:
        """Add the pairs and rows that the packing has gained."""
        packing, highs = self._packing, self._highs
        values = packing.values[len(self._states) : packing.counts[PAIRS]]
        count, none = len(values), np.empty(0, np.int32)
        costs = np.where(np.abs(values) == FIRM, 0, -values / self._scale)
        highs.addCols(count, costs, np.zeros(count), np.ones(count), 0, none, none, np.empty(0))
        self._states = np.append(self._states, np.full(count, FREE, np.int8))

        starts = packing.starts[self._rows : packing.counts[ROWS] + 1]
        limits = packing.limits[self._rows : packing.counts[ROWS]].astype(float)
        pairs, signs = _signed(packing.entries[starts[0] : starts[-1]])
        unbounded, starts = (
            np.full(len(limits), -np.inf),
            (starts[:-1] - starts[0]).astype(np.int32),
        )
        highs.addRows(len(limits), unbounded, limits, len(pairs), starts, pairs, signs)
        self._rows += len(limits)


def _signed(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(entries >= 0, entries, ~entries), np.where(entries >= 0, 1.0, -1.0)
