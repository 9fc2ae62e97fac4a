"""The driver's side of both Spark engines. It sees machines' notes, and nothing of the graph."""

import itertools
import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.mpc.collection import Collection, Lost
from mpc_cc.mpc.counters import Receipt
from mpc_cc.mpc.engine import Engine, Held, Step, machine_count
from mpc_cc.mpc.spark.tasks import DealTask, Note, Slot, StepTask

MACHINES_PER_TASK = 8
"""At most. A task has a fixed cost, so few are quicker, but a lost one is all done again."""


class Stored(NamedTuple):
    slot: Slot
    frames: Any  # as the engine has stored them


class TaskEngine(Engine):
    """Machine i runs in task i modulo the number of tasks. Close it to free what it has stored."""

    frame_bytes: int

    def __init__(self) -> None:
        super().__init__()
        self._tags = itertools.count()
        self._task_counts: dict[int, int] = {}

    @abstractmethod
    def _run_deal(self, task: DealTask, batches: Any) -> tuple[Any, list[Note]]:
        """The stored frames, and the notes."""

    @abstractmethod
    def _run_step(self, task: StepTask, arguments: list[Stored]) -> tuple[Any, list[Note]]:
        """The stored frames, and the notes in order."""

    def _tasks(self, machines: int) -> int:
        """It stays as first found, so that what a machine holds is always in one partition."""
        if machines not in self._task_counts:
            slots = self._planned_slots(machines)
            waves = math.ceil(machines / (slots * MACHINES_PER_TASK))
            self._task_counts[machines] = min(machines, slots * waves)
        return self._task_counts[machines]

    def _planned_slots(self, machines: int) -> int:
        return self.slots

    def _deal(self, batches: Collection[Any], count: int) -> tuple[Stored, np.ndarray]:
        task = DealTask(next(self._tags), count, batches.parts, self.frame_bytes)
        frames, notes = self._run_deal(task, batches)
        slot = Slot(task.tag, count, task.parts, dealt=sum(note.dealt for note in notes))
        return Stored(slot, frames), _inboxes(notes)

    def _exchange(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Stored, list[Receipt], np.ndarray]:
        stored, notes = self._step(step, arguments, count, sends=True)
        return stored, [note.receipt for note in notes], _inboxes(notes)

    def _compute(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Stored, list[Receipt]]:
        stored, notes = self._step(step, arguments, count, sends=False)
        return stored, [note.receipt for note in notes]

    def _step(
        self, step: Step, arguments: tuple[Any, ...], count: int, sends: bool
    ) -> tuple[Stored, list[Note]]:
        stored = {id(item): item.storage for item in arguments if isinstance(item, Held)}
        slots = tuple(item.storage.slot if isinstance(item, Held) else item for item in arguments)
        task = StepTask(next(self._tags), step, slots, count, sends, self.frame_bytes)
        frames, notes = self._run_step(task, list(stored.values()))
        if [note.number for note in notes] != list(range(machine_count(arguments))):
            raise Lost("some machines did not run")
        return Stored(slot_of(task, notes), frames), notes


def slot_of(task: StepTask, notes: list[Note]) -> Slot:
    stamps = tuple(note.stamp for note in notes)
    return Slot(task.tag, task.count, len(notes) if task.sends else None, stamps * any(stamps))


def _inboxes(notes: list[Note]) -> np.ndarray:
    return np.sum([note.inboxes for note in notes], axis=0)
