"""The decorators that turn a function over arrays into a compiled kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_NEWEST_CHECKED = (0, 68)  # of numba, for the short cut in _DiskCache

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)
"""Widens an entry of an int32 array, so that the kernel that receives it compiles only once."""


class _DiskCache(FunctionCache):
    """numba's own cache, but a folder that cannot be used is no error, and loading is quicker."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            if numba.version_info.short > _NEWEST_CHECKED:
                return super().load_overload(signature, context)
            # numba would first set up its whole compiler, a third of a small run's time.
            # Compiled code needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile on the first call, release the GIL, and cache on disk where that can be done."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    # Executors import from a zip or a read-only folder, and may have no writable cache.
    with suppress(RuntimeError, OSError):
        compiled._cache = _DiskCache(function)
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
