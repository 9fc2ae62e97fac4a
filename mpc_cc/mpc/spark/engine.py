"""The engine of classic Spark. Its RDDs stay where they are, and only mail is shuffled."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.counters import Receipt
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.spark.cores import cores_of
from mpc_cc.mpc.spark.notes import task_notes
from mpc_cc.mpc.spark.rdds import RddBackend, RddCollection
from mpc_cc.mpc.spark.storage import Frames, Storage
from mpc_cc.mpc.spark.task_engine import Stored, TaskEngine, slot_of
from mpc_cc.mpc.spark.tasks import RUN_AGAIN, DealTask, Note, StepTask, on_rdd

ATTEMPTS = 4
"""At a step that reads the clock, while Spark keeps running its tasks again."""


class SparkEngine(TaskEngine):
    frame_bytes = (
        250_000  # The JVM's collector gives much larger arrays whole regions of their own.
    )

    def __init__(self, backend: RddBackend) -> None:
        super().__init__()
        self._backend, self._context = backend, backend.spark.sparkContext
        self._storage = Storage(self._context, backend.storage_level)
        self._notes = task_notes(self._context)

    @property
    def slots(self) -> int:
        return cores_of(self._context).slots

    def collection(self, held: Held) -> Collection[Any]:
        return self._by_machine(held.storage)

    def detach(self, held: Held) -> Collection[Any]:
        self._storage.detach(held.storage.frames)
        return self._by_machine(held.storage, partial(held.storage.frames.rdd.unpersist, True))

    def close(self) -> None:
        self._storage.close()

    def _by_machine(self, stored: Stored, free: Any = None) -> Collection[Any]:
        """With no shuffle: each part reads the partition of its machine's task, and picks."""
        slot = stored.slot
        frames = self._storage.cycled(stored.frames, slot.machines)
        values = frames.mapPartitionsWithIndex(slot.picked)
        return RddCollection(self._backend, values, free)

    def _planned_slots(self, machines: int) -> int:
        """Under dynamic allocation, it is waiting tasks that bring more executors."""
        cores = cores_of(self._context)
        return machines if cores.may_grow else cores.slots

    def _hold(self, storage: Any, sizes: np.ndarray, receipts: Sequence[Receipt] = ()) -> Held:
        held = super()._hold(storage, sizes, receipts)
        self._storage.track(held)
        return held

    def _run_deal(self, task: DealTask, batches: RddCollection[Any]) -> tuple[Frames, list[Note]]:
        self._storage.tidy()
        runner = partial(on_rdd, task, self._notes)
        frames = self._storage.shuffle(batches.rdd, runner, self._tasks(task.count))
        return frames, self._take_notes(task.tag)

    def _run_step(self, task: StepTask, arguments: list[Stored]) -> tuple[Frames, list[Note]]:
        """Run a step, so that its outcome can never change.

        A task that read the clock may end otherwise when Spark runs it again, after a fault or
        to speculate. So its outcome is at once copied to blocks that have no lineage. If the
        copy meets any run but the one that reported, the whole step is done again.
        """
        self._storage.tidy()
        runner = partial(on_rdd, task, self._notes)
        source = self._storage.read([stored.frames for stored in arguments])
        for _ in range(ATTEMPTS):
            if task.sends:
                frames = self._storage.shuffle(source, runner, self._tasks(task.count))
            else:
                frames = self._storage.cache(source, runner)
            notes = self._take_notes(task.tag)
            slot = slot_of(task, notes)
            try:
                if slot.stamps:
                    self._storage.root(frames, slot.checked)
                return frames, notes
            except Exception as error:  # PySpark picks the class by what the JVM gives as the cause
                if RUN_AGAIN not in str(error):
                    raise
        raise OSError(
            f"{RUN_AGAIN} {ATTEMPTS} times: turn spark.speculation off, or set no time limit"
        )

    def _take_notes(self, tag: int) -> list[Note]:
        """Steps that were recomputed after a fault report again; only this step's notes count."""
        notes, self._notes.value = self._notes.value, {}
        return [notes[key] for key in sorted(notes) if key[0] == tag]
