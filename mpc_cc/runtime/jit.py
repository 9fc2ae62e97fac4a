"""The decorators that turn a function over arrays into a compiled kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from mpc_cc.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""Widens an entry of an int32 array, so that the kernel that receives it compiles only once."""


def kernel(function: Function) -> Function:
    """Compile on the first call, release the GIL, and cache on disk where that can be done."""
    options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A small helper of kernels. Inlining spares hot loops the reference counts of its arrays."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


@contextmanager
def when_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once, before the first kernel that is not in the cache is compiled."""
    pending = [callback]

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
