"""Takes the place of numba's cache. All our uses of numba's private names start in this module.

numba's own cache is tied to the path of the source, which is new in every Spark job. It misses
a change to a kernel that is called from another file, and it fails on a damaged file.
"""

import pickle
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.options import DefaultOptions
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from mpc_cc.runtime import kernel_store
from mpc_cc.runtime.fingerprint import fingerprint

OPTIONS = {"no_cfunc_wrapper": True} if hasattr(DefaultOptions, "no_cfunc_wrapper") else {}
"""Nothing calls a kernel from C, so that entry point need not be compiled."""

_NEWEST_CHECKED = (0, 68)  # of numba, for the short cut in load_overload


def attach(kernel: Any) -> None:
    kernel._cache = KernelCache(kernel)


def entry_name(kernel: Any, signature: Any) -> str:
    digest = fingerprint(kernel, signature, kernel.targetctx.codegen().magic_tuple())
    return f"{kernel.__name__}-{digest}.kernel"


class KernelCache(NullCache):
    """Whatever goes wrong, the kernel is compiled anew. Even numba's arguments may change."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with suppress(Exception):
            signature, context = arguments
            if payload := kernel_store.read(entry_name(self._kernel, signature)):
                if numba.version_info.short > _NEWEST_CHECKED:
                    context.refresh()
                # Setting up the whole compiler is a third of a small run's time, and compiled code
                # needs only the runtime.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with suppress(Exception):
            signature, compiled = arguments
            if not compiled.library.has_dynamic_globals:
                kernel_store.write(entry_name(self._kernel, signature), dumps(compiled._reduce()))
