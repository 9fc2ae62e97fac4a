"""A digest of all that decides a kernel's machine code, and of nothing else.

numba compiles a function's bytecode, with the values of the globals that it names and the
kernels that it calls. Paths, times and comments play no part, so the digest leaves them out.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.extending import _Intrinsic

# Their versions stand for their contents.
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
_HARMLESS_SETTINGS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_DISABLE_JIT"}


def fingerprint(kernel: Any, signature: Any, processor: Any) -> str:
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in _HARMLESS_SETTINGS
    )
    tools = (sys.implementation.cache_tag, numba.__version__, np.__version__, settings)
    words = _describe((tools, processor, kernel, signature), set())
    return hashlib.sha256("\0".join(words).encode()).hexdigest()[:32]


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    for part in _parts(value, seen):
        if isinstance(part, str):
            yield part
        else:
            yield from ("(", *_describe(part, seen), ")")


def _parts(value: Any, seen: set[FunctionType]) -> list[Any]:
    """What `value` is made of: words, and other values."""
    if isinstance(value, types.BaseTuple):  # its name leaves out the names of the fields
        return [getattr(value, "instance_class", None), cast(Any, value).types]
    if isinstance(value, types.Dispatcher):
        return [value.dispatcher]
    if isinstance(value, Dispatcher):
        return [value.py_func, value.targetoptions]
    if isinstance(value, _Intrinsic):
        return [value._defn]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, FunctionType) and not _in_library(value.__module__) and value not in seen:
        seen.add(value)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = _named(value.__globals__, _names(value.__code__), set())
        return [value.__module__, value.__code__, value.__defaults__, cells, used]
    if isinstance(value, CodeType):
        layout = (value.co_argcount, value.co_varnames, value.co_names, value.co_freevars)
        return [value.co_name, value.co_code.hex(), repr(layout), value.co_consts]
    if isinstance(value, type):
        members = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        members.append(dict(getattr(value, "__members__", {})))  # of an Enum
        return [value.__module__, value.__qualname__, repr(members)]
    if isinstance(value, np.ndarray):
        return [repr((value.dtype, value.shape)), value.tobytes().hex()]
    if isinstance(value, dict):
        return sorted(value.items())
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, tuple | list):
        return [type(value), *(repr(each) if isinstance(each, str) else each for each in value)]
    if hasattr(value, "__qualname__"):  # a function, whose repr would hold its address
        return [str(getattr(value, "__module__", "")), value.__qualname__]
    return [type(value).__name__, repr(value)]


def _in_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _named(scope: dict[str, Any], names: set[str], modules: set[ModuleType]) -> dict[str, Any]:
    """The values that `names` may reach from `scope`, also as `module.name`."""
    found = {name: scope[name] for name in sorted(names & scope.keys())}
    for name, value in found.items():
        if isinstance(value, ModuleType) and not (_in_library(value.__name__) or value in modules):
            found[name] = _named(vars(value), names, modules | {value})
    return found
