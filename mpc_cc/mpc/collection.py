"""Input and output as batches in numbered parts: in this process, or on Spark's executors.

Reading, dealing and writing are written once against this interface. A backend only moves and
stores the items.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

T = TypeVar("T")
U = TypeVar("U")

START_AGAIN = "the job must start again"
_LOST_BLOCK = "Checkpoint block"  # Spark's words for a lost block that has no lineage


class Lost(Exception):
    """What the job had computed is gone, or came back changed. Raised in a task, only its text
    reaches the driver."""

    def __str__(self) -> str:
        return f"{self.args[0]}, so {START_AGAIN}"


def is_lost(error: Exception) -> bool:
    return START_AGAIN in str(error) or _LOST_BLOCK in str(error)


class Collection(ABC, Generic[T]):
    """It is lazy: unless it is kept, each use computes it again. Functions may be pickled."""

    def __init__(self, backend: "Backend", parts: int) -> None:
        self.backend, self.parts = backend, parts

    @abstractmethod
    def map_parts(self, function: Callable[[int, Iterator[T]], Iterable[U]]) -> "Collection[U]":
        """The function gets a part's number and its items. An empty part may be passed over."""

    @abstractmethod
    def __iter__(self) -> Iterator[T]:
        """The items in order, with little more than one part on the driver at a time."""

    @abstractmethod
    def shuffle(self: "Collection[tuple[int, U]]", parts: int) -> "Collection[U]":
        """Send each value to the part named beside it. They keep the order that they had here."""

    @abstractmethod
    def sift(self, kind: type[U]) -> tuple["Collection[U]", list[Any]]:
        """Compute the items now. Keep those of this class, and return the others, in order.

        Whatever is read from a kept collection is what was first computed, or `Lost` is raised.
        It is stored until it or its backend is released.
        """

    def keep(self) -> "Collection[T]":
        everything: Any = object
        return self.sift(everything)[0]

    def release(self) -> None:
        """Free the kept items that this collection was mapped from."""

    def collect(self) -> list[T]:
        return list(self)

    def first(self) -> T:
        return next(iter(self))

    def map(self, function: Callable[[T], U]) -> "Collection[U]":
        return self.map_parts(lambda _, items: map(function, items))

    def flat_map(self, function: Callable[[T], Iterable[U]]) -> "Collection[U]":
        return self.map_parts(lambda _, items: (new for item in items for new in function(item)))

    def filter(self, is_wanted: Callable[[T], bool]) -> "Collection[T]":
        return self.map_parts(lambda _, items: filter(is_wanted, items))


class Backend(ABC):
    """Where one job's collections live."""

    spark: Any = None  # the session, if there is one

    @abstractmethod
    def spread(self, items: Sequence[T], parts: int = 1) -> Collection[T]:
        """Items of the driver, in order, in parts of about equal length."""

    def union(self, collections: Iterable[Collection[T]]) -> Collection[T]:
        """The parts of each in turn."""
        filled = [each for each in collections if each.parts]
        return self._union(filled) if len(filled) > 1 else filled[0] if filled else NOTHING

    @abstractmethod
    def _union(self, collections: Sequence[Any]) -> Collection[Any]: ...

    def release(self) -> None:  # noqa: B027
        """Free everything that was kept."""

    def apart(self) -> "Backend":
        """The same backend, but what it keeps is released separately."""
        return self


class LocalCollection(Collection[T]):
    def __init__(self, makers: Sequence[Callable[[], Iterable[T]]]) -> None:
        super().__init__(LOCAL, len(makers))
        self.makers = makers  # one for each part

    def map_parts(self, function: Callable[[int, Iterator[T]], Iterable[U]]) -> Collection[U]:
        def make(part: int) -> Iterable[U]:
            return function(part, iter(self.makers[part]()))

        return LocalCollection([partial(make, part) for part in range(self.parts)])

    def __iter__(self) -> Iterator[T]:
        return (item for make in self.makers for item in make())

    def shuffle(self: Collection[tuple[int, U]], parts: int) -> Collection[U]:
        received: list[list[U]] = [[] for _ in range(parts)]
        for part, value in self:
            received[part].append(value)
        return _of_lists(received)

    def sift(self, kind: type[U]) -> tuple[Collection[U], list[Any]]:
        parts = [list(make()) for make in self.makers]
        kept = [[item for item in part if isinstance(item, kind)] for part in parts]
        others = [item for part in parts for item in part if not isinstance(item, kind)]
        return _of_lists(kept), others


class LocalBackend(Backend):
    def spread(self, items: Sequence[T], parts: int = 1) -> Collection[T]:
        return _of_lists(in_parts(items, parts))

    def _union(self, collections: Sequence[LocalCollection[Any]]) -> Collection[Any]:
        return LocalCollection([make for each in collections for make in each.makers])


def in_parts(items: Sequence[T], parts: int) -> list[Sequence[T]]:
    return [items[len(items) * i // parts : len(items) * (i + 1) // parts] for i in range(parts)]


def _of_lists(parts: Sequence[Sequence[T]]) -> Collection[T]:
    return LocalCollection([part.__iter__ for part in parts])


LOCAL = LocalBackend()
NOTHING: Collection[Any] = LocalCollection([])
"""It has no parts, so it may join a union on any backend."""
