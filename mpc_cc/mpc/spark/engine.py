"""The driver's side. It sees each machine's receipt, and nothing of the graph."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyspark import RDD, SparkContext

from mpc_cc.mpc.counters import Receipt
from mpc_cc.mpc.engine import Engine, Held, Step
from mpc_cc.mpc.spark.frames import from_frames
from mpc_cc.mpc.spark.notes import task_notes
from mpc_cc.mpc.spark.storage import Storage, Stored
from mpc_cc.mpc.spark.tasks import DealTask, Slot, StepTask


class SparkEngine(Engine):
    """Close it to drop its caches and its shuffle files."""

    def __init__(self, context: SparkContext) -> None:
        super().__init__()
        self._storage, self._tags = Storage(context), itertools.count()
        self._notes = task_notes(context)

    def values(self, held: Held) -> "RDD[Any]":
        """One value in each partition, for as long as it is held."""
        return _decoded(self._storage.read([held.storage]), held.storage.slot)

    def detach(self, held: Held) -> tuple["RDD[Any]", "RDD[bytes]"]:
        """`values` that outlive the engine, and the cached RDD beneath them."""
        frames = self._storage.detach(held)
        return _decoded(frames, held.storage.slot), frames

    def close(self) -> None:
        self._storage.close()

    def _deal(self, batches: "RDD[Any]", count: int) -> tuple[Stored, np.ndarray]:
        self._storage.tidy()
        slot = Slot(next(self._tags), batches.getNumPartitions())
        task = DealTask(slot.tag, count, batches.getNumPartitions(), self._notes)
        stored = self._storage.shuffle(slot, batches, task, count)
        return stored, self._receipts(slot)[1]

    def _exchange(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Stored, list[Receipt], np.ndarray]:
        source, task = self._prepare(step, arguments, count, sends=True)
        slot = Slot(task.tag, source.getNumPartitions())
        return self._storage.shuffle(slot, source, task, count), *self._receipts(slot)

    def _compute(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Stored, list[Receipt]]:
        source, task = self._prepare(step, arguments, count, sends=False)
        slot = Slot(task.tag, None)
        return self._storage.cache(slot, source, task), self._receipts(slot)[0]

    def _hold(self, storage: Any, sizes: np.ndarray, receipts: Sequence[Receipt] = ()) -> Held:
        held = super()._hold(storage, sizes, receipts)
        self._storage.track(held)
        return held

    def _prepare(
        self, step: Step, arguments: tuple[Any, ...], count: int, sends: bool
    ) -> tuple["RDD[bytes]", StepTask]:
        self._storage.tidy()
        stored = {item.storage.slot: item.storage for item in arguments if isinstance(item, Held)}
        slots = tuple(item.storage.slot if isinstance(item, Held) else item for item in arguments)
        task = StepTask(next(self._tags), step, slots, count, sends, self._notes)
        return self._storage.read(list(stored.values())), task

    def _receipts(self, slot: Slot) -> tuple[list[Receipt], np.ndarray]:
        """Steps that were recomputed after a fault report again; only this step's notes count."""
        notes, self._notes.value = self._notes.value, {}
        own = [notes[key] for key in sorted(notes) if key[0] == slot.tag]
        return [receipt for receipt, _ in own], np.sum([inboxes for _, inboxes in own], axis=0)


def _decoded(frames: "RDD[bytes]", slot: Slot) -> "RDD[Any]":
    return frames.mapPartitions(lambda part: [slot.value(from_frames(part))])
