"""The engine of Spark Connect, on DataFrame operators alone and with no setting changed.

A step shuffles the frames of its arguments to their tasks, and its output is stored at once, in
replicated blocks or in the user's scratch place. So nothing is computed twice, and a lost executor
costs one step at most. Unlike the RDD engine, it shuffles what machines keep too: with adaptive
execution on, Spark forgets how a stored frame is partitioned.
"""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import BinaryType, IntegerType, StructField, StructType

from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.spark.backend import quiet_about_pandas
from mpc_cc.mpc.spark.dataframes import FrameBackend, FrameCollection
from mpc_cc.mpc.spark.task_engine import Stored, TaskEngine
from mpc_cc.mpc.spark.tasks import DealTask, Note, Output, Slot, StepTask

RENEWAL_STEPS = 40
"""Blocks that are held for longer are copied afresh, since Spark does not replace a lost copy."""

_ROWS = StructType([StructField("machine", IntegerType()), StructField("frame", BinaryType())])
_NOTE = -1  # in the place of a machine
_BATCH_FRAMES = 64
_KEYS_TRIED = 32  # for each partition, so that one is left without a key once in 10^14


@dataclass(eq=False)
class _Rows:
    frame: DataFrame  # of _ROWS
    age: int = 0  # in steps


class FrameEngine(TaskEngine):
    frame_bytes = 25_000  # Spark may batch 10,000 rows, whatever their size.

    def __init__(self, backend: FrameBackend) -> None:
        super().__init__()
        self._backend, self._scratch = backend, backend.scratch
        self._stored: set[_Rows] = set()
        self._keys: dict[int, str] = {}

    @cached_property
    def slots(self) -> int:  # type: ignore[override]
        """A range has a partition for each core."""
        parts = self._backend.spark.range(1 << 16).selectExpr("spark_partition_id() as part")
        return parts.selectExpr("max(part) + 1").first()[0]

    def collection(self, held: Held) -> Collection[Any]:
        return self._by_machine(held.storage)

    def detach(self, held: Held) -> Collection[Any]:
        rows = held.storage.frames
        self._stored.remove(rows)
        return self._by_machine(held.storage, partial(self._scratch.drop, rows.frame))

    def close(self) -> None:
        while self._stored:
            self._scratch.drop(self._stored.pop().frame)

    def _by_machine(self, stored: Stored, free: Any = None) -> Collection[Any]:
        machines = stored.slot.machines
        frame, read = self._gathered([stored], machines), partial(_read_values, stored.slot)
        return FrameCollection(self._backend, frame, machines, read, free)

    def _run_deal(self, task: DealTask, batches: FrameCollection[Any]) -> tuple[_Rows, list[Note]]:
        self._tidy()
        return self._store(batches.map_to(partial(_deal_part, task), _ROWS))

    def _run_step(self, task: StepTask, arguments: list[Stored]) -> tuple[_Rows, list[Note]]:
        self._tidy()
        frames = self._gathered(arguments, self._tasks(arguments[0].slot.machines))
        with quiet_about_pandas():
            return self._store(frames.mapInArrow(partial(_run_machines, task), _ROWS))

    def _store(self, output: DataFrame) -> tuple[_Rows, list[Note]]:
        rows = _Rows(self._scratch.keep(output))
        self._stored.add(rows)
        found = rows.frame.where(f"machine = {_NOTE}").select("frame").collect()
        notes = (pickle.loads(row.frame) for row in found)
        return rows, sorted(notes, key=lambda note: note.number)

    def _tidy(self) -> None:
        live = {held.storage.frames for held in self._live}
        for rows in self._stored - live:
            self._stored.remove(rows)
            self._scratch.drop(rows.frame)
        for rows in self._stored:
            rows.age += 1
            if rows.age % RENEWAL_STEPS == 0 and not self._scratch.reorders:
                old, rows.frame = rows.frame, self._scratch.keep(rows.frame.select("*"))
                self._scratch.drop(old)

    def _gathered(self, values: list[Stored], parts: int) -> DataFrame:
        """Their frames, with those of machine i in partition i modulo `parts`."""
        frames = (stored.frames.frame for stored in values)
        rows = reduce(lambda first, second: first.union(second), frames)
        key = f"element_at(array({self._keys_of(parts)}), machine % {parts} + 1) as key"
        keyed = rows.where(f"machine != {_NOTE}").selectExpr(key, "frame")
        return keyed.repartition(parts, "key").select("frame")

    def _keys_of(self, parts: int) -> str:
        """For each partition, a number that Spark's hash sends there. Left to chance, a third of
        the tasks would be idle."""
        if parts not in self._keys:
            numbers = self._backend.spark.range(_KEYS_TRIED * parts, numPartitions=1)
            targets = [row[0] for row in numbers.selectExpr(f"pmod(hash(id), {parts})").collect()]
            firsts = np.unique(targets, return_index=True)[1]
            self._keys[parts] = ", ".join(f"{number}L" for number in firsts)
        return self._keys[parts]


def _deal_part(task: DealTask, part: int, batches: Iterable[Any]) -> Iterator[pa.RecordBatch]:
    return _as_batches(task(part, batches))


def _run_machines(task: StepTask, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return _as_batches(task(_frames(batches)))


def _read_values(slot: Slot, batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Any]]:
    return ((machine, iter([value])) for machine, value in slot.values(_frames(batches)))


def _frames(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    """Copies, because a view would hold on to its whole batch."""
    return (frame for batch in batches for frame in batch.column(0).to_pylist())


def _as_batches(output: Output) -> Iterator[pa.RecordBatch]:
    rows = ((_NOTE, pickle.dumps(each)) if isinstance(each, Note) else each for each in output)
    while batch := list(islice(rows, _BATCH_FRAMES)):
        machines, frames = zip(*batch)
        columns = [pa.array(machines, pa.int32()), pa.array(frames, pa.binary())]
        yield pa.record_batch(columns, _ROWS.names)
