"""The machine interface. Engines run steps and count; stages do neither."""

import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.counters import Receipt, RoundRecord
from mpc_cc.mpc.machine import Outbox
from mpc_cc.runtime.threads import core_count

Step = Callable[..., Outbox]
"""step(machine, *arguments), where each Held argument is replaced by this machine's value."""

Batch = dict[str, tuple[Any, ...]]
"""Input to deal: the columns of each channel."""


class Held:
    """One value on each machine. It counts as memory, and is stored, until it is dropped."""

    def __init__(self, storage: Any, sizes: np.ndarray, reports: Sequence[Any] = ()) -> None:
        self.storage = storage  # the engine's business
        self.sizes = sizes
        self.reports = list(reports)


class BudgetExceeded(Exception):
    def __init__(self, stage: str, needed: int) -> None:
        super().__init__(stage, needed)
        self.stage, self.needed = stage, needed


class Engine(ABC):
    """Runs steps on every machine. A step must depend on its arguments and on Clocks alone."""

    def __init__(self) -> None:
        self.budget: int | None = None
        self.on_round: Callable[[RoundRecord], None] = lambda record: None
        self._live: weakref.WeakSet[Held] = weakref.WeakSet()
        self.restart()

    @property
    def slots(self) -> int:
        """How many machines run at once. It is for sharing out time: no result may depend on it."""
        return core_count()

    def restart(self) -> None:
        """Count from nothing."""
        self.trace: list[RoundRecord] = []
        self.peaks = np.zeros(0, np.int64)  # the most that each machine has held
        self._round_peaks = np.zeros(0, np.int64)
        self._round_start = time.perf_counter()

    def round(self, stage: str, step: Step, *arguments: Any, machines: int | None = None) -> Held:
        """One superstep, which leaves each machine with Mail.

        `machines` changes how many receive; a step that does so keeps nothing.
        """
        count = machines or machine_count(arguments)
        storage, receipts, inbox_bytes = self._exchange(step, arguments, count)
        kept = np.array([receipt.kept_bytes for receipt in receipts])
        sent = np.array([receipt.sent_bytes for receipt in receipts])
        self._account(stage, kept + sent)
        sizes = _combine(np.add, inbox_bytes, kept[:count])
        self._end_round(stage, int(sent.sum()), sizes)
        return self._hold(storage, sizes, receipts)

    def deal(self, stage: str, batches: Collection[Batch], machines: int) -> Held:
        """The first round: spread input evenly, wherever it was read, as Mail."""
        storage, sizes = self._deal(batches, machines)
        self._end_round(stage, int(sizes.sum()), sizes)
        return self._hold(storage, sizes)

    def local(self, step: Step, *arguments: Any) -> Held:
        """A step that sends nothing, so no round. It leaves each machine with what it keeps."""
        storage, receipts = self._compute(step, arguments, machine_count(arguments))
        sizes = np.array([receipt.kept_bytes for receipt in receipts])
        self._account(self.trace[-1].stage if self.trace else "read", sizes)
        if self.trace:  # Its time belongs to the round whose mail it works on.
            self.trace[-1].seconds += self._lap()
        return self._hold(storage, sizes, receipts)

    def note_cost(self, cost: float, minimised: float | None = None) -> None:
        """Record the cost of the clustering in hand on the latest round."""
        self.trace[-1].cost, self.trace[-1].minimised = cost, minimised

    @abstractmethod
    def collection(self, held: Held) -> Collection[Any]:
        """One value in each part, for as long as it is held."""

    def detach(self, held: Held) -> Collection[Any]:
        """A `collection` that outlives the engine, until it is released."""
        return self.collection(held)

    def close(self) -> None:  # noqa: B027
        """Drop all that is stored."""

    @abstractmethod
    def _deal(self, batches: Any, count: int) -> tuple[Any, np.ndarray]:
        """The storage, and bytes per inbox."""

    @abstractmethod
    def _exchange(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Any, list[Receipt], np.ndarray]:
        """Run a step and deliver its parcels: the storage, receipts, and bytes per inbox."""

    @abstractmethod
    def _compute(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Any, list[Receipt]]:
        """Run a step and store what it keeps."""

    def _hold(self, storage: Any, sizes: np.ndarray, receipts: Sequence[Receipt] = ()) -> Held:
        held = Held(storage, sizes, [receipt.report for receipt in receipts])
        self._live.add(held)
        return held

    def _end_round(self, stage: str, sent: int, sizes: np.ndarray) -> None:
        self._account(stage, sizes)
        peaks, self._round_peaks = self._round_peaks, np.zeros(0, np.int64)
        mean = int(peaks.sum()) // len(peaks)
        self.trace.append(RoundRecord(stage, sent, int(peaks.max()), mean, self._lap()))
        self.on_round(self.trace[-1])

    def _lap(self) -> float:
        before, self._round_start = self._round_start, time.perf_counter()
        return self._round_start - before

    def _account(self, stage: str, working: np.ndarray) -> None:
        for held in self._live:
            working = _combine(np.add, working, held.sizes)
        self._round_peaks = _combine(np.maximum, self._round_peaks, working)
        self.peaks = _combine(np.maximum, self.peaks, working)
        if self.budget is not None and working.max() > self.budget:
            raise BudgetExceeded(stage, int(working.max()))


def machine_count(arguments: tuple[Any, ...]) -> int:
    return next(len(argument.sizes) for argument in arguments if isinstance(argument, Held))


def _combine(operation: np.ufunc, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Combine per-machine figures from steps with different machine counts."""
    if len(first) == len(second):
        return operation(first, second)
    shorter, longer = sorted((first, second), key=len)
    return np.concatenate([operation(shorter, longer[: len(shorter)]), longer[len(shorter) :]])
