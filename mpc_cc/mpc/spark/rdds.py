"""Collections on classic Spark: a part is a partition of an RDD."""

import pickle
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from operator import itemgetter
from typing import Any

import pyarrow as pa
from pyspark import RDD
from pyspark.sql import DataFrame, SparkSession

from mpc_cc.mpc.collection import Collection, Lost, T, U, in_parts
from mpc_cc.mpc.engine import Engine
from mpc_cc.mpc.spark.backend import (
    FromBatches,
    Seal,
    SparkBackend,
    SparkCollection,
    quiet_about_pandas,
)
from mpc_cc.mpc.spark.cores import cores_of
from mpc_cc.mpc.spark.executors import executor_ids, reporting_losses
from mpc_cc.mpc.spark.kernels import ship_to_context
from mpc_cc.mpc.spark.memory import container_shortage
from mpc_cc.mpc.spark.notes import task_notes
from mpc_cc.mpc.spark.session import is_local

_CHOOSES_ROWS = re.compile(r"\b(Sample|GlobalLimit|Offset) ")


class RddCollection(SparkCollection[T]):
    def __init__(
        self, backend: SparkBackend, rdd: "RDD[T]", free: Callable[[], object] | None = None
    ) -> None:
        super().__init__(backend, rdd.getNumPartitions(), free)
        self.rdd = rdd

    def map_parts(self, function: Callable[[int, Iterator[T]], Iterable[U]]) -> Collection[U]:
        mapped = self.rdd.mapPartitionsWithIndex(lambda part, items: function(part, iter(items)))
        return RddCollection(self.backend, mapped, self.free)

    def __iter__(self) -> Iterator[T]:
        return self.rdd.toLocalIterator()

    def collect(self) -> list[T]:
        return self.rdd.collect()

    def first(self) -> T:
        return self.rdd.first()

    def shuffle(self, parts: int) -> Collection[Any]:
        def addressed(part: int, items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
            for place, (receiver, value) in enumerate(items):
                yield receiver, ((part, place), value)

        def in_order(received: Iterable[Any]) -> Iterator[Any]:
            return (value for _, value in sorted(received, key=itemgetter(0)))

        sent = self.rdd.mapPartitionsWithIndex(addressed)
        if parts > 1 or self.parts > 1:
            sent = sent.partitionBy(parts, int)
        return RddCollection(self.backend, sent.values().mapPartitions(in_order))

    def to_frame(self) -> DataFrame:
        with quiet_about_pandas():
            return self.backend.spark.createDataFrame(self.rdd.map(lambda x: (x,)), "item binary")

    def _store(self) -> tuple[Collection[bytes], dict[int, Seal]]:
        seals = task_notes(self.rdd.context)

        def without_seal(part: int, items: Iterable[Any]) -> Iterator[bytes]:
            for item in items:
                if isinstance(item, Seal):
                    seals.add({part: item})
                else:
                    yield item

        stored = self.rdd.mapPartitionsWithIndex(without_seal).persist(self.backend.storage_level)
        try:
            stored._jrdd.count()  # PySpark's own count would send it all through Python again.
        except BaseException:
            stored.unpersist()
            raise
        found, seals.value = seals.value, {}
        return RddCollection(self.backend, stored, partial(stored.unpersist, True)), found


class RddBackend(SparkBackend):
    def __init__(self, spark: SparkSession) -> None:
        super().__init__(spark)
        self.is_local = is_local(spark.sparkContext)

    @property
    def parallelism(self) -> int:
        return self.spark.sparkContext.defaultParallelism

    @property
    def executor_cores(self) -> int:
        return cores_of(self.spark.sparkContext).per_executor

    @property
    def favours_spreading(self) -> bool:
        return cores_of(self.spark.sparkContext).favour_spreading

    def engine(self) -> Engine:
        from mpc_cc.mpc.spark.engine import SparkEngine  # which imports this module

        return SparkEngine(self)

    def attended(self, notify: Callable[[str], None]) -> AbstractContextManager[None]:
        if self.is_local:
            return nullcontext()
        ship_to_context(self.spark.sparkContext)
        return reporting_losses(self.spark.sparkContext, notify)

    def shortage(self, machine_bytes: int, machines: int) -> str | None:
        return container_shortage(self.spark.sparkContext, machine_bytes, machines)

    def spread(self, items: Sequence[T], parts: int = 1) -> Collection[T]:
        lists = self.spark.sparkContext.parallelize(in_parts(items, parts), parts)
        return RddCollection(self, lists.flatMap(iter))

    def scan(
        self, frame: DataFrame, function: FromBatches[Any], kind: type[U]
    ) -> tuple[Collection[U], list[Any]]:
        def packed(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for item in function(batches):
                yield pa.record_batch([pa.array([pickle.dumps(item, 5)], pa.binary())], ["item"])

        executors = executor_ids(self.spark.sparkContext)
        with quiet_about_pandas():
            rows = frame.mapInArrow(packed, "item binary").rdd
        found = RddCollection(self, rows.map(lambda row: pickle.loads(row[0]))).sift(kind)
        # Spark has then made up for lost shuffle files, and may have mixed two outcomes.
        gone = executors - executor_ids(self.spark.sparkContext)
        if gone and _draws_lots(frame) and not all(map(self._was_idle, gone)):
            raise Lost("an executor was lost while a frame with random rows was computed")
        return found

    def _was_idle(self, executor: str) -> bool:
        """Dynamic allocation dismisses only executors whose files are not needed."""
        if not cores_of(self.spark.sparkContext).may_grow:
            return False
        context = self.spark.sparkContext._jsc.sc()
        context.listenerBus().waitUntilEmpty()
        reason = context.statusStore().executorSummary(executor).removeReason().toString()
        return "killed by driver" in reason

    def _union(self, collections: Sequence[RddCollection[Any]]) -> Collection[Any]:
        # Spark would merge the partitions of RDDs that have one partitioner. A map drops it.
        rdds = [c.rdd.mapPartitions(iter) if c.rdd.partitioner else c.rdd for c in collections]
        return RddCollection(self, self.spark.sparkContext.union(rdds))


def _draws_lots(frame: DataFrame) -> bool:
    """Whether its very rows may differ when it is computed again."""
    plan = frame._jdf.queryExecution().optimizedPlan()
    return not plan.deterministic() or bool(_CHOOSES_ROWS.search(plan.treeString()))
