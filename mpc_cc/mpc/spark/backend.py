"""What Spark's two transports share, RDDs and Connect's DataFrames.

Spark may compute a part again at any time. Behind a shuffle it then promises the same rows but
not their order, and after `sample`, `rand` or `limit` not even the rows. Yet rows are dealt by
position. So a kept part has two copies, and a seal that every reading of it is checked against.
"""

import copy
import inspect
import pickle
import warnings
import zlib
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import to_arrow_schema

from mpc_cc.mpc.collection import Backend, Collection, Lost, T, U
from mpc_cc.mpc.engine import Engine
from mpc_cc.mpc.spark.packing import dumps

FromBatches = Callable[[Iterable[pa.RecordBatch]], Iterable[T]]

_PIECE_BYTES = 1 << 22  # The JVM holds a few copies of each value that it stores.


class Seal(NamedTuple):
    """It follows the pickled items of a part, and goes to the driver."""

    checksum: int  # of those items, in their order
    others: list[Any]  # the items that were not kept


class SparkBackend(Backend):
    is_local = False  # whether the driver is known to be the only executor

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self.copies = 2  # of each block that could not be computed again
        self.releases: list[Callable[[], object]] = []  # one for each kept collection

    @property
    @abstractmethod
    def parallelism(self) -> int:
        """How many tasks keep the executors busy."""

    @property
    def executor_cores(self) -> int | None:
        """None where Spark does not tell."""
        return None

    @property
    def favours_spreading(self) -> bool:
        """Whether all executors together are known to be quicker than one."""
        return False

    @property
    def storage_level(self) -> StorageLevel:
        # On disk: it is read once or twice, and the heap is better spent on the rounds.
        return StorageLevel(True, False, False, False, 1 if self.is_local else self.copies)

    @abstractmethod
    def engine(self) -> Engine: ...

    @abstractmethod
    def attended(self, notify: Callable[[str], None]) -> AbstractContextManager[None]:
        """Give the executors the driver's kernels, and tell of those that are lost meanwhile."""

    @abstractmethod
    def shortage(self, machine_bytes: int, machines: int) -> str | None:
        """A warning, if the executors seem too small for machines of this planned size."""

    @abstractmethod
    def scan(
        self, frame: DataFrame, function: FromBatches[Any], kind: type[U]
    ) -> tuple[Collection[U], list[Any]]:
        """Compute a frame once, pass each partition through the function, and sift the items."""

    def apart(self) -> Backend:
        other = copy.copy(self)
        other.releases = []
        return other

    def hand_over(self, kept: Any) -> Any:
        """Leave a kept collection to be released by whoever holds it."""
        self.releases.remove(kept.free)
        return kept

    def release(self) -> None:
        while self.releases:
            self.releases.pop()()


class SparkCollection(Collection[T]):
    backend: SparkBackend

    def __init__(
        self, backend: SparkBackend, parts: int, free: Callable[[], object] | None
    ) -> None:
        super().__init__(backend, parts)
        self.free = free

    def sift(self, kind: type[U]) -> tuple[Collection[U], list[Any]]:
        sealed: Any = self.map_parts(partial(_sealed, kind=kind))
        stored, seals = sealed._store()
        self.backend.releases.append(stored.free)
        checksums = {part: seal.checksum for part, seal in seals.items()}
        others = [item for part in sorted(seals) for item in seals[part].others]
        return stored.map_parts(partial(_unsealed, checksums=checksums)), others

    def release(self) -> None:
        if self.free:
            self.free()

    @abstractmethod
    def _store(self) -> tuple[Collection[bytes], dict[int, Seal]]:
        """Compute and store parts that hold bytes and then a Seal."""

    @abstractmethod
    def to_frame(self: "SparkCollection[bytes]") -> DataFrame:
        """A lazy DataFrame with one binary column."""


def _sealed(part: int, items: Iterable[Any], kind: type) -> Iterator[bytes | Seal]:
    checksum, others = 0, []
    for item in items:
        if isinstance(item, kind):
            data = bytes(dumps(item))
            checksum = zlib.crc32(data, checksum)
            # The last piece of an item is the first that is short, and may be empty.
            yield from (data[i : i + _PIECE_BYTES] for i in range(0, len(data) + 1, _PIECE_BYTES))
        else:
            others.append(item)
    yield Seal(checksum, others)


def _unsealed(part: int, stored: Iterable[bytes], checksums: dict[int, int]) -> Iterator[Any]:
    """A task that fails at the end has sent nothing, so the check can wait until then."""
    checksum, pieces = 0, []
    for piece in stored:
        checksum = zlib.crc32(piece, checksum)
        pieces.append(piece)
        if len(piece) < _PIECE_BYTES:
            yield pickle.loads(b"".join(pieces))
            pieces = []
    if checksum != checksums[part]:
        raise Lost("rows that Spark computed again are not those that it first gave")


@contextmanager
def quiet_about_pandas() -> Iterator[None]:
    """pyspark warns about the version of pandas, which plays no part here."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pandas", FutureWarning)
        yield


def arrow_schema(schema: Any) -> pa.Schema:
    """Newer versions of pyspark must be told the zone of timestamps, which older ones assume."""
    takes_zone = "timezone" in inspect.signature(to_arrow_schema).parameters
    zone: dict[str, Any] = {"timezone": "UTC"} if takes_zone else {}
    return to_arrow_schema(schema, **zone)
