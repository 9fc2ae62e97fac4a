"""What a command says on stderr: notices, progress and the summary."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpc_cc.mpc.counters import RoundRecord
from mpc_cc.report.outcome import components_sentence, coverage_sentence, warnings
from mpc_cc.report.proof import cost_sentences
from mpc_cc.report.summary import size
from mpc_cc.report.wording import counted, duration, in_bytes, number
from mpc_cc.spelling import as_flags

SHORTEST_PAUSE, LONGEST_PAUSE = 3, 60  # seconds between lines of progress


class Messages:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._started = time.monotonic()
        self._rounds: list[RoundRecord] = []

    def notice(self, text: str) -> None:
        if not self._quiet:
            sys.stderr.write(f"mpc-cc: {as_flags(text)}\n")

    def count_round(self, record: RoundRecord) -> None:
        self._rounds.append(record)

    @contextmanager
    def progress(self) -> Iterator[None]:
        """A line now and then if there is news, and none on a short run."""
        finished = threading.Event()

        def speak() -> None:
            said: list[str] = []
            while not finished.wait(min(LONGEST_PAUSE, max(SHORTEST_PAUSE, self._elapsed() / 4))):
                state = self._state()
                if news := [part for part in state if part not in said]:
                    self.notice(", ".join([f"{self._elapsed():.0f} s", *news]))
                said = state

        speaker = threading.Thread(target=speak, daemon=True)
        speaker.start()
        try:
            yield
        finally:
            finished.set()
            speaker.join()

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _state(self) -> list[str]:
        rounds = self._rounds.copy()
        costs = [record.cost for record in rounds if record.cost is not None]
        state = f"past round {len(rounds)} ({rounds[-1].stage})" if rounds else "working"
        return [state, f"best cost {number(min(costs))}"] if costs else [state]

    def summary(self, stats: dict[str, Any]) -> None:
        """Its time is that of the whole command, with the writing of outputs and the report."""
        for sentence in filter(None, [coverage_sentence(stats), *warnings(stats)]):
            self.notice(sentence)
        self.notice(
            f"{size(stats)} in "
            f"{counted(stats['clusters'], 'cluster')}; the largest has {stats['largest_cluster']:,}"
        )
        if comparison := components_sentence(stats):
            self.notice(comparison)
        cost, *proven = cost_sentences(stats)
        for line in (cost + " (interrupted: the best so far)" * stats["interrupted"], *proven):
            self.notice(line)
        self.notice(f"{duration(self._elapsed())}, {_work(stats)}")


def _work(stats: dict[str, Any]) -> str:
    if stats["queries"] is not None:
        return counted(stats["queries"], "query", "queries")
    if stats["stored_words"] is not None:
        return f"one pass, {stats['stored_words']:,} words stored"
    return (
        f"{counted(stats['rounds'], 'round')} on {counted(stats['machines'], 'machine')}, "
        f"at most {in_bytes(stats['peak_machine_bytes'])} on one"
    )
