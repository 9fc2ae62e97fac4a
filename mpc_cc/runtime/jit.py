"""The decorators that turn a function over arrays into a compiled kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from mpc_cc.runtime.kernel_store import folders

try:
    from mpc_cc.runtime import kernel_cache
except Exception:  # This numba has moved a private name. Kernels are then plain njit functions.
    kernel_cache = None  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""Widens an entry of an int32 array, so that the kernel that receives it compiles only once."""


def kernel(function: Function) -> Function:
    """Compile on the first call, release the GIL, and cache on disk where that can be done."""
    options: Any = {} if kernel_cache is None else kernel_cache.OPTIONS
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if kernel_cache is not None:
        with suppress(Exception):
            kernel_cache.attach(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A small helper of kernels. Inlining spares hot loops the reference counts of its arrays."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def why_not_kept() -> str | None:
    """Why a kernel that is compiled now would be compiled again by the next run."""
    if kernel_cache is None:
        return f"this release cannot cache the kernels of numba {numba.__version__}"
    if folders().writable is None:
        return "no cache folder can be written; set NUMBA_CACHE_DIR to a folder of your own"
    return None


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
