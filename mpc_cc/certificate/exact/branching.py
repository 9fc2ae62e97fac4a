"""Branch and cut on one region, over the relaxation that HiGHS solves.

HiGHS only suggests amounts of rows. A branch is closed when their exact value in integers reaches
the best cost, so no tolerance of the solver can make a bound wrong.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.exact.relaxation import CUT, FREE, JOINED, TOLERANCE, Relaxation
from mpc_cc.certificate.fractional.packer import Packer, rounded_up
from mpc_cc.certificate.fractional.rows import PAIRS, ROWS, Terms, exact_terms, keep_rows
from mpc_cc.certificate.fractional.search import Reach
from mpc_cc.certificate.problem import FIRM, disagreements, obeys
from mpc_cc.graph.partitions import components
from mpc_cc.runtime.clock import Clock

REACH = Reach(violation=1e-3, arcs=1024, stars=8)
STALLED = 0.05
"""If a batch of cuts closes less than this share of a branch's gap, it is time to branch."""


class Branch(NamedTuple):
    bound: int
    number: int  # of two equal bounds, the newer branch goes first
    choices: tuple[tuple[int, int], ...]  # a pair, and CUT or JOINED


class BranchAndCut:
    """The search on a packer's one region. `labels` is the best clustering, and costs `cost`."""

    def __init__(self, packer: Packer) -> None:
        self.labels, self.cost = packer.batch.labels, int(packer.batch.costs[0])
        self._packer, self._packing, self._problem = packer, packer.packing, packer.batch.problem
        keep_rows(self._packing, self._packing.amounts > 0)
        self._relaxation = Relaxation(self._packing, packer.setting.typical)
        self._attracting = np.flatnonzero(self._problem.values > 0)
        self._reduced = np.empty(0, np.int8)  # the states that every better clustering has
        self._numbers = itertools.count(0, -1)

    def run(self, clock: Clock) -> int:
        """Take the branch of least bound, until none is left or time is up. Returns the bound."""
        waiting = [Branch(int(self._packer.bounds[0]), next(self._numbers), ())]
        abandoned = self.cost
        while waiting and waiting[0].bound < self.cost and not clock.expired:
            branch = heapq.heappop(waiting)
            if not self._is_possible(self._states(branch)):
                continue
            bound, pair = self._tighten(branch, clock)
            if pair is None:
                abandoned = min(abandoned, bound)
                continue
            for state in (CUT, JOINED):
                choices = (*branch.choices, (pair, state))
                heapq.heappush(waiting, Branch(bound, next(self._numbers), choices))
        return min([self.cost, abandoned, *(branch.bound for branch in waiting)])

    def _tighten(self, branch: Branch, clock: Clock) -> tuple[int, int | None]:
        """Add cuts while they pay. Returns the bound, and a pair to branch on if there is one."""
        bound, last = branch.bound, -np.inf
        while self._relaxation.solve(states := self._states(branch), clock):
            terms = exact_terms(self._packing, self._relaxation.amounts)
            scaled = _bound_with(terms, states)
            shown = -(-scaled >> terms.shift)
            bound = max(bound, int(rounded_up(np.array([shown]), self._packer.grains)[0]))
            pair = self._round()
            if bound >= self.cost:
                break
            stalled = pair is not None and shown - last < STALLED * (self.cost - shown)
            if stalled or not self._add_cuts(shown > last, clock):
                if not branch.choices:
                    self._reduce(terms, states, scaled)
                return bound, pair
            last = shown
        return bound, None

    def _states(self, branch: Branch) -> np.ndarray:
        values = self._packing.values[: self._packing.counts[PAIRS]]
        states = np.where(np.abs(values) == FIRM, (values > 0).astype(int), FREE).astype(np.int8)
        states[: len(self._reduced)] = self._reduced
        for pair, state in branch.choices:
            states[pair] = state
        return states

    def _is_possible(self, states: np.ndarray) -> bool:
        """Whether any clustering has these states, so that the relaxation has a solution too."""
        keys = self._packing.keys[: len(states)]
        tails, heads, joined = keys >> 32, keys & 0xFFFFFFFF, states == JOINED
        labels = components(len(self.labels), tails[joined], heads[joined])
        apart = labels[tails[states == CUT]] != labels[heads[states == CUT]]
        return bool(apart.all()) and obeys(self._problem, labels)

    def _round(self) -> int | None:
        """Try the clustering that the solution suggests. Returns the pair most in doubt."""
        problem, pairs = self._problem, self._attracting
        joined = self._relaxation.joined[pairs]
        kept = pairs[joined > 0.5 + TOLERANCE]
        labels = components(len(self.labels), problem.tails[kept], problem.heads[kept])
        if obeys(problem, labels):
            cost = int(disagreements(problem, labels).sum())
            if cost < self.cost:
                self.labels, self.cost = labels, cost
        doubts = np.minimum(joined, 1 - joined)
        stakes = np.where(doubts > TOLERANCE, doubts * problem.values[pairs], 0)
        return int(pairs[stakes.argmax()]) if stakes.any() else None

    def _add_cuts(self, may_drop: bool, clock: Clock) -> bool:
        """Add rows that the solution breaks. Dropping slack rows without a gain could cycle."""
        packing, relaxation = self._packing, self._relaxation
        before = packing.counts[ROWS]
        packing.levels[: len(relaxation.joined)] = relaxation.joined
        self._packer.add_rows(np.arange(len(self.labels)), REACH, clock)
        excesses = relaxation.excesses()
        kept = excesses > (-TOLERANCE if may_drop else -np.inf)
        kept[before:] = excesses[before:] > TOLERANCE
        relaxation.keep_rows(kept)
        return bool(kept[before:].any())

    def _reduce(self, terms: Terms, states: np.ndarray, scaled: int) -> None:
        """Fix each pair that cannot go against what is left of its value in a better clustering."""
        gap = ((self.cost - int(self._packer.grains[0])) << terms.shift) - scaled
        decided = (states == FREE) & (np.abs(terms.rests) > gap)
        self._reduced = np.where(decided, terms.rests > 0, states).astype(np.int8)


def _bound_with(terms: Terms, states: np.ndarray) -> int:
    """The bound, in the terms' units, on the clusterings that have these states."""
    against = np.where(terms.rests > 0, states == CUT, states == JOINED)
    return int(terms.pairs.sum()) - int(terms.rows.sum()) + int(np.abs(terms.rests[against]).sum())
