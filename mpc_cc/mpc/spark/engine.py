"""The driver's side. It sees each machine's receipt, and nothing of the graph."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyspark import RDD

from mpc_cc.mpc.counters import Receipt
from mpc_cc.mpc.engine import Engine, Held, Step, machine_count
from mpc_cc.mpc.spark.cores import cores_of
from mpc_cc.mpc.spark.frames import from_frames
from mpc_cc.mpc.spark.notes import task_notes
from mpc_cc.mpc.spark.rdds import RddBackend, RddCollection
from mpc_cc.mpc.spark.storage import Storage, Stored
from mpc_cc.mpc.spark.tasks import RUN_AGAIN, DealTask, Note, Slot, StampCheck, StepTask

ATTEMPTS = 4
"""At a step that reads the clock, while Spark keeps running its tasks again."""


class SparkEngine(Engine):
    """Close it to drop its caches and its shuffle files."""

    def __init__(self, backend: RddBackend) -> None:
        super().__init__()
        self._backend, context = backend, backend.spark.sparkContext
        self._storage, self._tags = Storage(context), itertools.count()
        self._notes = task_notes(context)
        self._context = context

    @property
    def slots(self) -> int:
        task_cores = int(self._context.getConf().get("spark.task.cpus", "1"))
        return max(1, cores_of(self._context).total // task_cores)

    def collection(self, held: Held) -> RddCollection[Any]:
        frames = self._storage.read([held.storage])
        return RddCollection(self._backend, _decoded(frames, held.storage.slot))

    def detach(self, held: Held) -> RddCollection[Any]:
        frames = self._storage.detach(held)
        return RddCollection(self._backend, _decoded(frames, held.storage.slot), frames.unpersist)

    def close(self) -> None:
        self._storage.close()

    def _deal(self, collection: RddCollection[Any], count: int) -> tuple[Stored, np.ndarray]:
        batches = collection.rdd
        self._storage.tidy()
        slot = Slot(next(self._tags), batches.getNumPartitions())
        task = DealTask(slot.tag, count, batches.getNumPartitions(), self._notes)
        stored = self._storage.shuffle(slot, batches, task, count)
        return stored, _inboxes(self._take_notes(slot))

    def _exchange(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Stored, list[Receipt], np.ndarray]:
        stored, notes = self._settled(step, arguments, count, sends=True)
        return stored, [note.receipt for note in notes], _inboxes(notes)

    def _compute(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Stored, list[Receipt]]:
        stored, notes = self._settled(step, arguments, count, sends=False)
        return stored, [note.receipt for note in notes]

    def _hold(self, storage: Any, sizes: np.ndarray, receipts: Sequence[Receipt] = ()) -> Held:
        held = super()._hold(storage, sizes, receipts)
        self._storage.track(held)
        return held

    def _settled(
        self, step: Step, arguments: tuple[Any, ...], count: int, sends: bool
    ) -> tuple[Stored, list[Note]]:
        """Run a step, so that its outcome can never change.

        A task that read the clock may end otherwise when Spark runs it again, after a fault or
        to speculate. So its outcome is at once copied to blocks that have no lineage. If the
        copy meets any run but the one that reported, the whole step is done again.
        """
        for _ in range(ATTEMPTS):
            stored = self._run(step, arguments, count, sends)
            notes = self._take_notes(stored.slot)
            stamps = [note.stamp for note in notes]
            try:
                if any(stamps):
                    self._storage.root(stored, StampCheck(stamps))
                return stored, notes
            except Exception as error:  # PySpark picks the class by what the JVM gives as the cause
                if RUN_AGAIN not in str(error):
                    raise
        raise OSError(
            f"{RUN_AGAIN} {ATTEMPTS} times: turn spark.speculation off, or set no time limit"
        )

    def _run(self, step: Step, arguments: tuple[Any, ...], count: int, sends: bool) -> Stored:
        self._storage.tidy()
        stored = {item.storage.slot: item.storage for item in arguments if isinstance(item, Held)}
        slots = tuple(item.storage.slot if isinstance(item, Held) else item for item in arguments)
        task = StepTask(next(self._tags), step, slots, count, sends, self._notes)
        source = self._storage.read(list(stored.values()))
        if sends:
            slot = Slot(task.tag, machine_count(arguments))
            return self._storage.shuffle(slot, source, task, count)
        return self._storage.cache(Slot(task.tag, None), source, task)

    def _take_notes(self, slot: Slot) -> list[Note]:
        """Steps that were recomputed after a fault report again; only this step's notes count."""
        notes, self._notes.value = self._notes.value, {}
        return [notes[key] for key in sorted(notes) if key[0] == slot.tag]


def _inboxes(notes: list[Note]) -> np.ndarray:
    return np.sum([note.inboxes for note in notes], axis=0)


def _decoded(frames: "RDD[bytes]", slot: Slot) -> "RDD[Any]":
    return frames.mapPartitions(lambda part: [slot.value(from_frames(part))])
