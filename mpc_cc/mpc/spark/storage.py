"""Where Spark keeps what machines hold, and how its lineage and its disk use stay bounded.

Mail lives in its shuffle's files, and other values in the disk cache. So the operating system
keeps them in memory where it can, and the heap may be small. Spark recomputes either from lineage
if an executor is lost. Now and then everything that is still held is copied to replicated blocks,
which have no lineage, and all earlier shuffles are deleted.

PySpark's own partitionBy pickles each record twice and loses the partitioner in a union, so this
uses the JVM classes beneath it.
"""

import math
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from py4j.protocol import Py4JError
from pyspark import RDD, SparkContext, StorageLevel
from pyspark.serializers import NoOpSerializer

from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.spark.executors import block_holders

MAX_LINEAGE = 40
"""Steps between two copies."""

MAX_GARBAGE, SMALL_GARBAGE = 4, 1 << 30
"""Old shuffles may take this many times what is held, plus these bytes."""

MAX_STREAMS = 200
"""Up to this many receivers, Spark's tasks open a stream for each. Setting up Kryo for them all
would be two thirds of the JVM's work, so such shuffles use Java's own serializer."""


@dataclass
class Frames:
    rdd: Any  # a JavaRDD of byte arrays, with one partition for each task
    cached: bool
    rooted: bool = False  # it has no lineage, so nothing could bring it back


class Storage:
    def __init__(self, context: SparkContext, durable: StorageLevel) -> None:
        self._context: Any = context
        self._durable = durable
        self._holders: set[str] = set()  # of the copies, at the time when they were made
        self._jvm = cast(Any, context._jvm)
        self._helds: list[tuple[weakref.ref[Held], Frames]] = []
        self._caches: list[Any] = []  # made for a step that may yet go over its budget
        self._retired: list[Any] = []  # dropped roots, which lineage may still lead to
        self._shuffles: list[int] = []
        self._steps = self._written = 0
        spark = self._jvm.org.apache.spark
        # By default, a stream would keep hold of its last hundred frames.
        settings = spark.SparkConf(False).set("spark.serializer.objectStreamReset", "1")
        self._serializer = spark.serializer.JavaSerializer(settings)

    def read(self, stored: list[Frames]) -> "RDD[bytes]":
        """The frames of several values, together by machine."""
        frames = stored[0].rdd
        if len(stored) > 1:
            frames = self._union([value.rdd for value in stored])
        return RDD(frames, self._context, NoOpSerializer())

    def cycled(self, stored: Frames, count: int) -> "RDD[bytes]":
        """Its partitions, and then the same again, until there are this many."""
        rdds, to_scala = self._jvm.org.apache.spark.rdd, self._jvm.PythonUtils.toSeq
        copies = [stored.rdd.rdd()] * math.ceil(count / stored.rdd.getNumPartitions())
        union = rdds.UnionRDD(self._context._jsc.sc(), to_scala(copies), stored.rdd.classTag())
        pruned = rdds.PartitionPruningRDD.create(union, to_scala(list(range(count))).toSet())
        return RDD(pruned.toJavaRDD(), self._context, NoOpSerializer())

    def shuffle(self, source: "RDD[Any]", task: Callable[..., Any], count: int) -> Frames:
        """Run a task that yields addressed frames, and keep them with their receivers."""
        python = self._jvm.org.apache.spark.api.python
        pairs = python.PairwiseRDD(_run(source, task, False).rdd()).asJavaPairRDD()
        shuffled = pairs.partitionBy(self._jvm.org.apache.spark.HashPartitioner(count))
        if count <= MAX_STREAMS:
            shuffled.rdd().setSerializer(self._serializer)
        dependency = shuffled.rdd().dependencies().head()
        self._shuffles.append(dependency.shuffleId())
        self._context._jsc.sc().submitMapStage(dependency).get()  # runs the senders alone
        return Frames(python.PythonRDD.valueOfPair(shuffled), cached=False)

    def cache(self, source: "RDD[Any]", task: Callable[..., Any]) -> Frames:
        """Run a task that yields frames, and keep them where they are."""
        frames = _run(source, task, True).persist(self._level(StorageLevel.DISK_ONLY))
        self._caches.append(_counted(frames))
        return Frames(frames, cached=True)

    def track(self, held: Held) -> None:
        self._helds.append((weakref.ref(held), held.storage.frames))
        self._caches.clear()
        self._steps += 1
        self._written += int(held.sizes.sum())

    def tidy(self) -> None:
        """Between steps: drop what is no longer held, and cut the lineage if it is time."""
        live = self._drop_dead()
        held_bytes = sum(int(held.sizes.sum()) for held in live)
        has_room = self._written < MAX_GARBAGE * held_bytes + SMALL_GARBAGE
        renew = self._lacks_copies()
        if self._steps < MAX_LINEAGE and has_room and not renew:
            return
        if renew:
            self._holders = set()
        for held in live:
            if renew or not held.storage.frames.rooted:
                self.root(held.storage.frames)
        self._delete_history()

    def root(self, stored: Frames, check: Callable[..., Any] | None = None) -> None:
        """Replace a value with a copy that has no lineage. Its frames pass through `check`."""
        self._holders |= block_holders(self._context)
        # Spark checkpoints an RDD only in its first job, so this must be a new one.
        copy = _run(self.read([stored]), check, True) if check else self._union([stored.rdd])
        copy.persist(self._level(self._durable)).rdd().localCheckpoint()
        _counted(copy)
        if stored.rooted:
            self._retired.append(stored.rdd)
        elif stored.cached:
            stored.rdd.unpersist(False)
        stored.rdd, stored.cached, stored.rooted = copy, True, True

    def detach(self, stored: Frames) -> None:
        """Hand a value over to the caller, who must unpersist it. It outlives `close`."""
        if not stored.rooted:
            self.root(stored)
        self._helds = [entry for entry in self._helds if entry[1] is not stored]

    def close(self) -> None:
        with suppress(Py4JError, OSError):  # If the JVM is gone, so is all of this.
            self._retired += [stored.rdd for _, stored in self._helds if stored.cached]
            self._helds = []
            self._drop_dead()
            self._delete_history()

    def _lacks_copies(self) -> bool:
        """Spark neither replaces a lost copy, nor makes one that had no executor to go to."""
        if not self._holders:
            return False
        present, executors = block_holders(self._context), len(self._holders) - 1
        were_few = executors < self._durable.replication
        return bool(self._holders - present or (were_few and present - self._holders))

    def _drop_dead(self) -> list[Held]:
        while self._caches:
            self._caches.pop().unpersist(False)
        entries = [(reference(), stored) for reference, stored in self._helds]
        for held, stored in entries:
            if held is None and stored.rooted:
                self._retired.append(stored.rdd)
            elif held is None and stored.cached:
                stored.rdd.unpersist(False)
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
