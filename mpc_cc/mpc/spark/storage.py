"""Where Spark keeps what machines hold, and how its lineage and its disk use stay bounded.

Mail lives in its shuffle's files, and other values in the disk cache. So the operating system
keeps them in memory where it can, and the heap may be small. Spark recomputes either from lineage
if an executor is lost. Now and then everything that is still held is copied to replicated blocks,
which have no lineage, and all earlier shuffles are deleted.

PySpark's own partitionBy pickles each record twice and loses the partitioner in a union, so this
uses the JVM classes beneath it.
"""

import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from py4j.protocol import Py4JError
from pyspark import RDD, SparkContext, StorageLevel
from pyspark.serializers import NoOpSerializer

from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.spark.session import is_local
from mpc_cc.mpc.spark.tasks import Slot

MAX_LINEAGE = 40
"""Steps between two copies."""

MAX_GARBAGE, SMALL_GARBAGE = 4, 1 << 30
"""Old shuffles may take this many times what is held, plus these bytes."""

MAX_STREAMS = 200
"""Up to this many receivers, Spark's tasks open a stream for each. Setting up Kryo for them all
would be two thirds of the JVM's work, so such shuffles use Java's own serializer."""


@dataclass
class Stored:
    slot: Slot
    frames: Any  # a JavaRDD of byte arrays, with one partition per machine
    cached: bool
    rooted: bool = False  # it has no lineage, so nothing could bring it back


class Storage:
    def __init__(self, context: SparkContext) -> None:
        self._context: Any = context
        self._jvm = cast(Any, context._jvm)
        self._helds: list[tuple[weakref.ref[Held], Stored]] = []
        self._caches: list[Any] = []  # made for a step that may yet go over its budget
        self._retired: list[Any] = []  # dropped roots, which lineage may still lead to
        self._shuffles: list[int] = []
        self._steps = self._written = 0
        spark = self._jvm.org.apache.spark
        # By default, a stream would keep hold of its last hundred frames.
        settings = spark.SparkConf(False).set("spark.serializer.objectStreamReset", "1")
        self._serializer = spark.serializer.JavaSerializer(settings)

    def read(self, stored: list[Stored]) -> "RDD[bytes]":
        """The frames of several values, together by machine."""
        frames = stored[0].frames
        if len(stored) > 1:
            frames = self._union([value.frames for value in stored])
        return RDD(frames, self._context, NoOpSerializer())

    def shuffle(
        self, slot: Slot, source: "RDD[Any]", task: Callable[..., Any], count: int
    ) -> Stored:
        """Run a task that yields addressed frames, and keep them with their receivers."""
        python = self._jvm.org.apache.spark.api.python
        pairs = python.PairwiseRDD(_run(source, task, False).rdd()).asJavaPairRDD()
        shuffled = pairs.partitionBy(self._jvm.org.apache.spark.HashPartitioner(count))
        if count <= MAX_STREAMS:
            shuffled.rdd().setSerializer(self._serializer)
        dependency = shuffled.rdd().dependencies().head()
        self._shuffles.append(dependency.shuffleId())
        self._context._jsc.sc().submitMapStage(dependency).get()  # runs the senders alone
        return Stored(slot, python.PythonRDD.valueOfPair(shuffled), cached=False)

    def cache(self, slot: Slot, source: "RDD[Any]", task: Callable[..., Any]) -> Stored:
        """Run a task that yields frames, and keep them where they are."""
        frames = _run(source, task, True).persist(self._level(StorageLevel.DISK_ONLY))
        self._caches.append(_counted(frames))
        return Stored(slot, frames, cached=True)

    def track(self, held: Held) -> None:
        self._helds.append((weakref.ref(held), held.storage))
        self._caches.clear()
        self._steps += 1
        self._written += int(held.sizes.sum())

    def tidy(self) -> None:
        """Between steps: drop what is no longer held, and cut the lineage if it is time."""
        live = self._drop_dead()
        held_bytes = sum(int(held.sizes.sum()) for held in live)
        if self._steps < MAX_LINEAGE and self._written < MAX_GARBAGE * held_bytes + SMALL_GARBAGE:
            return
        for held in live:
            self.root(held.storage)
        self._delete_history()

    def root(self, stored: Stored, check: Callable[..., Any] | None = None) -> None:
        """Replace a value with a copy that has no lineage. Its frames pass through `check`."""
        if stored.rooted:
            return
        # Spark checkpoints an RDD only in its first job, so this must be a new one.
        copy = _run(self.read([stored]), check, True) if check else self._union([stored.frames])
        copy.persist(self._level(_durable_level(self._context))).rdd().localCheckpoint()
        _counted(copy)
        if stored.cached:
            stored.frames.unpersist(False)
        stored.frames, stored.cached, stored.rooted = copy, True, True

    def detach(self, held: Held) -> "RDD[bytes]":
        """Hand a value over to the caller, who must unpersist it. It outlives `close`."""
        self.root(held.storage)
        self._helds = [entry for entry in self._helds if entry[1] is not held.storage]
        return self.read([held.storage])

    def close(self) -> None:
        with suppress(Py4JError, OSError):  # If the JVM is gone, so is all of this.
            self._retired += [stored.frames for _, stored in self._helds if stored.cached]
            self._helds = []
            self._drop_dead()
            self._delete_history()

    def _drop_dead(self) -> list[Held]:
        while self._caches:
            self._caches.pop().unpersist(False)
        entries = [(reference(), stored) for reference, stored in self._helds]
        for held, stored in entries:
            if held is None and stored.rooted:
                self._retired.append(stored.frames)
            elif held is None and stored.cached:
                stored.frames.unpersist(False)
        self._helds = [(weakref.ref(held), stored) for held, stored in entries if held]
        return [held for held, _ in entries if held]

    def _delete_history(self) -> None:
        for frames in self._retired:
            frames.unpersist(False)
        cleaner = self._context._jsc.sc().cleaner()
        for shuffle in self._shuffles if cleaner.isDefined() else ():
            cleaner.get().doCleanupShuffle(shuffle, False)
        self._retired, self._shuffles, self._steps, self._written = [], [], 0, 0

    def _union(self, parts: list[Any]) -> Any:
        """With one partitioner on all sides, partition i is every part's partition i."""
        gateway, java_rdd = self._context._gateway, self._jvm.org.apache.spark.api.java.JavaRDD
        array = gateway.new_array(java_rdd, len(parts))
        for index, part in enumerate(parts):
            array[index] = part
        return self._context._jsc.union(array)

    def _level(self, level: StorageLevel) -> Any:
        return self._context._getJavaStorageLevel(level)


def _durable_level(context: SparkContext) -> StorageLevel:
    """Two copies, where there can be a second executor."""
    return StorageLevel.DISK_ONLY if is_local(context) else StorageLevel.DISK_ONLY_2


def _run(
    source: "RDD[Any]", task: Callable[[int, Iterable[Any]], Iterator[bytes]], stays: bool
) -> Any:
    frames: Any = source.mapPartitionsWithIndex(task, preservesPartitioning=stays)
    frames._bypass_serializer = True
    frames.preservesPartitioning = stays
    return frames._jrdd


def _counted(frames: Any) -> Any:
    """Fill a cache, or leave none."""
    try:
        frames.count()
    except BaseException:
        with suppress(Py4JError, OSError):
            frames.unpersist(False)
        raise
    return frames
