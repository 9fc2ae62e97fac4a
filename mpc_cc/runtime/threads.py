"""Threads for kernels. The core count changes no result."""

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

PIECE_WORK = 15_000
"""In arcs. A smaller piece takes hardly longer than handing it to a thread."""

_state = threading.local()


def core_count() -> int:
    """The cores that this thread may use: as `using_cores` or MPC_CC_THREADS says, or all."""
    if getattr(_state, "cores", None):
        return _state.cores
    if os.environ.get("MPC_CC_THREADS", "").isdigit():
        return max(1, int(os.environ["MPC_CC_THREADS"]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_cores(cores: int) -> Iterator[None]:
    """For a while, because the other cores have work of their own."""
    before, _state.cores = getattr(_state, "cores", None), cores
    try:
        yield
    finally:
        _state.cores = before


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process too: a pool's threads do not survive a fork.
    return ThreadPoolExecutor(workers, "mpc-cc", initializer=lambda: setattr(_state, "cores", 1))


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """map(), on every core."""
    items = list(items)
    if len(items) < 2 or core_count() == 1:
        return [function(item) for item in items]
    return list(_pool(core_count(), os.getpid()).map(function, items))


def in_ranges(
    function: Callable[..., Result], count: int, work: int, *arguments: Any
) -> list[Result]:
    """function(start, stop, *arguments) over pieces of range(count), if `work` (in arcs) is much.

    The cuts depend on the cores, so what the pieces add up to must not depend on the cuts.
    """
    cores = core_count() if work >= 2 * PIECE_WORK else 1
    if cores == 1:
        return [function(0, count, *arguments)]
    pieces = min(2 * cores, work // PIECE_WORK)
    cuts = [count * piece // pieces for piece in range(pieces + 1)]
    return in_parallel(lambda ends: function(*ends, *arguments), itertools.pairwise(cuts))
