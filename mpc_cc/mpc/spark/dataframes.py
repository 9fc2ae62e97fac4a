"""Collections on Spark Connect, which has no RDDs: an item is a pickled row of a DataFrame.

A row names its part and its place there. The rows of a part lie together in one partition, in
order. Functions wait and are composed, so that a chain of them costs one Python task.
"""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial, reduce
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame, SparkSession

from mpc_cc.mpc.collection import Collection, T, U, in_parts
from mpc_cc.mpc.engine import Engine
from mpc_cc.mpc.spark.backend import (
    FromBatches,
    Seal,
    SparkBackend,
    SparkCollection,
    quiet_about_pandas,
)
from mpc_cc.mpc.spark.kernels import ship_to_server
from mpc_cc.mpc.spark.memory import service_shortage
from mpc_cc.mpc.spark.scratch import Scratch

ROWS = "part long, place long, item binary"
PLANNED_TASKS = 200
"""A client cannot ask how many cores there are. This is Spark's own number for a shuffle."""

_SEAL = -1  # in the place of a place
_PLACE_BITS = 32

Parts = Iterator[tuple[int, Iterator[Any]]]
Reader = Callable[[Iterable[pa.RecordBatch]], Parts]


class FrameCollection(SparkCollection[T]):
    backend: "FrameBackend"

    def __init__(
        self,
        backend: "FrameBackend",
        source: DataFrame,
        parts: int,
        read: Reader,
        free: Callable[[], object] | None = None,
    ) -> None:
        super().__init__(backend, parts, free)
        self._source, self._read = source, read

    @property
    def frame(self) -> DataFrame:
        """With the columns of ROWS."""
        return self._source if self._read is _unpickled else self.map_to(_as_rows, ROWS)

    def map_to(
        self, function: Callable[[int, Iterator[T]], Iterable[pa.RecordBatch]], schema: Any
    ) -> DataFrame:
        """A DataFrame of any schema, from the batches that the function makes of each part."""
        read = self._read

        def task(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for part, items in read(batches):
                yield from function(part, items)

        with quiet_about_pandas():
            return self._source.mapInArrow(task, schema)

    def map_parts(self, function: Callable[[int, Iterator[T]], Iterable[U]]) -> Collection[U]:
        read = partial(_mapped, read=self._read, function=function)
        return FrameCollection(self.backend, self._source, self.parts, read, self.free)

    def __iter__(self) -> Iterator[T]:
        # Sorting samples its input, which would be computed twice unless it is stored.
        scratch = self.backend.scratch
        stored = scratch.keep(self.frame)
        try:
            for row in stored.orderBy("part", "place").toLocalIterator():
                yield pickle.loads(row.item)
        finally:
            scratch.drop(stored)

    def collect(self) -> list[T]:
        return [pickle.loads(row.item) for row in sorted(self.frame.collect())]

    def first(self) -> T:
        return pickle.loads(self.frame.head().item)  # type: ignore[union-attr]

    def shuffle(self, parts: int) -> Collection[Any]:
        return self.backend.of_frame(_together(self.map_to(_addressed, ROWS), parts), parts)

    def to_frame(self) -> DataFrame:
        def column(part: int, items: Iterator[Any]) -> Iterator[pa.RecordBatch]:
            return (pa.record_batch([pa.array([item], pa.binary())], ["item"]) for item in items)

        return self.map_to(column, "item binary")

    def _store(self) -> tuple[Collection[bytes], dict[int, Seal]]:
        scratch = self.backend.scratch
        stored = scratch.keep(self.map_to(_with_seal, ROWS))
        found = stored.where(stored.place == _SEAL).collect()
        seals = {row.part: pickle.loads(row.item) for row in found}
        parts, rows = max(seals, default=0) + 1, stored.where(stored.place != _SEAL)
        if scratch.reorders:
            rows = _together(rows, parts)
        free = partial(scratch.drop, stored)
        return FrameCollection(self.backend, rows, parts, _stored_parts, free), seals


class FrameBackend(SparkBackend):
    parallelism = PLANNED_TASKS
    favours_spreading = True  # since a task may have little memory

    def __init__(self, spark: SparkSession, scratch: str | None = None) -> None:
        super().__init__(spark)
        self.scratch = Scratch(self, scratch)

    def engine(self) -> Engine:
        from mpc_cc.mpc.spark.frame_engine import FrameEngine  # which imports this module

        return FrameEngine(self)

    def attended(self, notify: Callable[[str], None]) -> AbstractContextManager[None]:
        ship_to_server(self.spark)
        return nullcontext()  # A client is not told of executors.

    def shortage(self, machine_bytes: int, machines: int) -> str | None:
        return service_shortage(machine_bytes)

    def of_frame(
        self, frame: DataFrame, parts: int, free: Callable[[], object] | None = None
    ) -> FrameCollection[Any]:
        """`frame` has the columns of ROWS, with the rows of each part together and in order."""
        return FrameCollection(self, frame, parts, _unpickled, free)

    def spread(self, items: Sequence[T], parts: int = 1) -> Collection[T]:
        rows = [
            (part, place, pickle.dumps(item, 5))
            for part, own in enumerate(in_parts(items, parts))
            for place, item in enumerate(own)
        ]
        with quiet_about_pandas():
            return self.of_frame(_together(self.spark.createDataFrame(rows, ROWS), parts), parts)

    def scan(
        self, frame: DataFrame, function: FromBatches[Any], kind: type[U]
    ) -> tuple[Collection[U], list[Any]]:
        def read(batches: Iterable[pa.RecordBatch]) -> Parts:
            yield TaskContext.get().partitionId(), iter(function(batches))  # type: ignore[union-attr]

        # Only the seals will show how many parts there are.
        return FrameCollection(self, frame, 0, read).sift(kind)

    def _union(self, collections: Sequence[FrameCollection[Any]]) -> Collection[Any]:
        frames, parts = [], 0
        for each in collections:
            frames.append(each.frame.selectExpr(f"part + {parts} as part", "place", "item"))
            parts += each.parts
        return self.of_frame(reduce(lambda first, second: first.union(second), frames), parts)


def _together(rows: DataFrame, parts: int) -> DataFrame:
    return rows.repartition(parts, "part").sortWithinPartitions("part", "place")


def _stored_parts(batches: Iterable[pa.RecordBatch]) -> Parts:
    rows = (
        (part, item)
        for batch in batches
        for part, item in zip(batch.column("part").to_pylist(), batch.column("item"))
    )
    for part, own in groupby(rows, itemgetter(0)):
        yield part, (item.as_buffer() for _, item in own)


def _unpickled(batches: Iterable[pa.RecordBatch]) -> Parts:
    return ((part, map(pickle.loads, items)) for part, items in _stored_parts(batches))


def _mapped(batches: Iterable[pa.RecordBatch], read: Reader, function: Any) -> Parts:
    return ((part, iter(function(part, items))) for part, items in read(batches))


def _row(part: int, place: int, item: bytes) -> pa.RecordBatch:
    columns = [pa.array([part], pa.int64()), pa.array([place], pa.int64()), pa.array([item])]
    return pa.record_batch(columns, ["part", "place", "item"])


def _as_rows(part: int, items: Iterator[Any]) -> Iterator[pa.RecordBatch]:
    return (_row(part, place, pickle.dumps(item, 5)) for place, item in enumerate(items))


def _addressed(part: int, items: Iterator[Any]) -> Iterator[pa.RecordBatch]:
    for place, (receiver, value) in enumerate(items):
        yield _row(receiver, part << _PLACE_BITS | place, pickle.dumps(value, 5))


def _with_seal(part: int, items: Iterator[Any]) -> Iterator[pa.RecordBatch]:
    for place, item in enumerate(items):
        is_seal = isinstance(item, Seal)
        yield _row(part, _SEAL, pickle.dumps(item, 5)) if is_seal else _row(part, place, item)
