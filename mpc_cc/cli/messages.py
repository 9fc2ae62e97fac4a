"""What a command says on stderr: notices, progress and the summary."""

import math
import sys
import time
from typing import Any

from mpc_cc.mpc.counters import RoundRecord
from mpc_cc.report.wording import counted, duration, in_bytes, number

PROGRESS_SECONDS = 3.0


class Messages:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet, self._rounds = quiet, 0
        self._started = self._spoken = time.monotonic()
        self._latest: RoundRecord | None = None
        self._cost: float | None = None

    def notice(self, text: str) -> None:
        if not self._quiet:
            print(f"mpc-cc: {text}", file=sys.stderr, flush=True)

    def progress(self, record: RoundRecord) -> None:
        """A line every few seconds, so none on a short run."""
        # A round's cost is measured after it ends, so it is read from the one before.
        if self._latest is not None and self._latest.cost is not None:
            self._cost = min(self._latest.cost, math.inf if self._cost is None else self._cost)
        self._latest, self._rounds, now = record, self._rounds + 1, time.monotonic()
        if now - self._spoken >= PROGRESS_SECONDS:
            self._spoken = now
            cost = "" if self._cost is None else f", best cost {number(self._cost)}"
            self.notice(f"{now - self._started:.0f} s, round {self._rounds} ({record.stage}){cost}")

    def summary(self, stats: dict[str, Any]) -> None:
        pairs = "" if stats["edges"] is None else f" and {counted(stats['edges'], 'pair')}"
        self.notice(
            f"{counted(stats['vertices'], 'record')}{pairs} in "
            f"{counted(stats['clusters'], 'cluster')}; the largest has {stats['largest_cluster']:,}"
        )
        self.notice(_cost(stats) + " (interrupted: the best so far)" * stats["interrupted"])
        self.notice(f"{duration(stats['seconds'])}, {_work(stats)}")


def _cost(stats: dict[str, Any]) -> str:
    cost, bound = stats["cost"], stats["lower_bound"]
    if cost is None:
        return f"estimated cost {round(stats['estimated_cost']):,}; mpc-cc cost counts it exactly"
    if bound is not None and cost <= bound:
        return f"cost {number(cost)}, which is optimal"
    if not bound:
        return f"cost {number(cost)}" + ", and the lower bound is 0" * (bound == 0)
    return f"cost {number(cost)}, at most {percent_above(cost, bound):,.1f}% above the optimum"


def _work(stats: dict[str, Any]) -> str:
    if stats["queries"] is not None:
        return counted(stats["queries"], "query", "queries")
    if stats["stored_words"] is not None:
        return f"one pass, {stats['stored_words']:,} words stored"
    return (
        f"{counted(stats['rounds'], 'round')} on {counted(stats['machines'], 'machine')}, "
        f"at most {in_bytes(stats['peak_machine_bytes'])} on one"
    )


def percent_above(cost: float, bound: float) -> float:
    return max(math.ceil(round(1000 * (cost - bound) / bound, 9)), 1) / 10
