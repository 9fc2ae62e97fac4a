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
from mpc_cc.report.wording import counted, duration, in_bytes, number


class Messages:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._rounds: list[RoundRecord] = []

    def notice(self, text: str) -> None:
        if not self._quiet:
            sys.stderr.write(f"mpc-cc: {text}\n")

    def count_round(self, record: RoundRecord) -> None:
        self._rounds.append(record)

    @contextmanager
    def progress(self) -> Iterator[None]:
        """A line now and then, even within a long round, and none on a short run."""
        started, finished = time.monotonic(), threading.Event()

        def speak() -> None:
            while not finished.wait(min(60, max(3, (time.monotonic() - started) / 4))):
                self.notice(f"{time.monotonic() - started:.0f} s, {self._state()}")

        speaker = threading.Thread(target=speak, daemon=True)
        speaker.start()
        try:
            yield
        finally:
            finished.set()
            speaker.join()

    def _state(self) -> str:
        rounds = self._rounds.copy()
        costs = [record.cost for record in rounds if record.cost is not None]
        state = f"past round {len(rounds)} ({rounds[-1].stage})" if rounds else "still working"
        return f"{state}, best cost {number(min(costs))}" if costs else state

    def summary(self, stats: dict[str, Any]) -> None:
        for sentence in filter(None, [coverage_sentence(stats), *warnings(stats)]):
            self.notice(sentence)
        pairs = "" if stats["edges"] is None else f" and {counted(stats['edges'], 'pair')}"
        self.notice(
            f"{counted(stats['vertices'], 'record')}{pairs} in "
            f"{counted(stats['clusters'], 'cluster')}; the largest has {stats['largest_cluster']:,}"
        )
        if comparison := components_sentence(stats):
            self.notice(comparison)
        cost, *proven = cost_sentences(stats)
        for line in (cost + " (interrupted: the best so far)" * stats["interrupted"], *proven):
            self.notice(line)
        self.notice(f"{duration(stats['seconds'])}, {_work(stats)}")


def _work(stats: dict[str, Any]) -> str:
    if stats["queries"] is not None:
        return counted(stats["queries"], "query", "queries")
    if stats["stored_words"] is not None:
        return f"one pass, {stats['stored_words']:,} words stored"
    return (
        f"{counted(stats['rounds'], 'round')} on {counted(stats['machines'], 'machine')}, "
        f"at most {in_bytes(stats['peak_machine_bytes'])} on one"
    )
