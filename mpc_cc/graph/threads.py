"""Threads for kernels. Work is cut up by its size alone, so the core count changes no result."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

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
