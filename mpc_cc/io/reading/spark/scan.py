"""One pass over a source: the pairs stay on the executors, and only reports reach the driver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pyspark import RDD, StorageLevel
from pyspark.sql.types import DataType

from mpc_cc.io.reading.pairs import BATCH_ROWS, Pairs, join_pairs
from mpc_cc.io.reading.profile import Profile
from mpc_cc.mpc.spark.caching import fill_cache
from mpc_cc.mpc.spark.notes import task_notes

_BATCH_BYTES = 1 << 24


@dataclass
class Scan:
    """What a source held."""

    pairs: list["RDD[Pairs]"] = field(default_factory=list)
    profile: Profile = field(default_factory=Profile)
    objects: dict[str, Any] | None = None  # by their text: ids that Arrow cannot hold
    id_types: set[DataType] = field(default_factory=set)  # where the source is a DataFrame

    def add(self, other: "Scan") -> None:
        self.pairs += other.pairs
        self.profile.add(other.profile)
        self.id_types |= other.id_types
        if other.objects:
            self.objects = other.objects | (self.objects or {})


class Cache:
    """Everything that one input has stored on the executors."""

    def __init__(self) -> None:
        self._stored: list[RDD[Any]] = []

    def keep(self, items: "RDD[Any]") -> "RDD[Any]":
        # On disk: it is read once or twice, and the heap is better spent on the rounds.
        self._stored.append(items.persist(StorageLevel.DISK_ONLY))
        return items

    def run(self, items: "RDD[Any]") -> tuple["RDD[Pairs]", list[Any]]:
        """Compute and store a mix of pairs and reports. The reports come in partition order."""
        notes = task_notes(items.context)

        def without_reports(index: int, mixed: Iterable[Any]) -> Iterator[Pairs]:
            reports = []
            for item in mixed:
                if isinstance(item, Pairs):
                    yield item
                else:
                    reports.append(item)
            notes.add({index: reports})

        pairs = self.keep(items.mapPartitionsWithIndex(without_reports))
        fill_cache(pairs)
        by_task, notes.value = notes.value, {}
        return pairs, [report for index in sorted(by_task) for report in by_task[index]]

    def release(self) -> None:
        while self._stored:
            self._stored.pop().unpersist(blocking=True)


def counted_batches(parts: Iterable[Pairs], profile: Profile) -> Iterator[Pairs]:
    """Count these pairs, and join them into few batches: Spark's cost is per item."""
    waiting: list[Pairs] = []
    rows = size = 0
    for part in parts:
        profile.count(part)
        profile.measure(part)
        for pairs in part.batches() if part.size else ():
            if waiting and (rows + pairs.size > BATCH_ROWS or size > _BATCH_BYTES):
                yield join_pairs(waiting)
                waiting, rows, size = [], 0, 0
            waiting.append(pairs)
            rows += pairs.size
            size += pairs.src.values.nbytes + pairs.dst.values.nbytes
    if waiting:
        yield join_pairs(waiting)


def united(parts: list["RDD[Any]"]) -> "RDD[Any]":
    """A union of one would cost each task a second Python worker."""
    return parts[0] if len(parts) == 1 else parts[0].context.union(parts)
