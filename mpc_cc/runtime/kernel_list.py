"""The kernels that ordinary runs call, with their arguments' types, so that no run is needed
to compile them or to ship them. scripts/list_kernels.py writes the list.
"""

import hashlib
import json
import pkgutil
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from mpc_cc.runtime import jit, kernel_store


class Call(NamedTuple):
    kernel: Any
    signature: tuple[Any, ...]
    entry: str  # its name in the cache

    @property
    def is_kept(self) -> bool:
        return kernel_store.read(self.entry) is not None


def calls(runs: Iterable[str] | None = None) -> Iterator[Call]:
    """Those of these kinds of run, or of all, in the order in which a run makes them."""
    if jit.kernel_cache is None:
        return
    listed = json.loads(resources.files(__package__).joinpath("kernels.json").read_text())
    for run in runs or listed:
        for name, *arguments in listed.get(run, ()):
            with suppress(Exception):  # One that cannot be found is compiled when it is called.
                kernel, signature = pkgutil.resolve_name(name), tuple(map(_type_of, arguments))
                yield Call(kernel, signature, jit.kernel_cache.entry_name(kernel, signature))


def shipment(folder: Path) -> Path | None:
    """Write an archive of the kernels that this host has compiled, for others' sys.path."""
    found = {call.entry: kernel_store.read(call.entry) for call in calls()}
    entries = {name: payload for name, payload in found.items() if payload is not None}
    if not entries:
        return None
    digest = hashlib.sha256(" ".join(entries).encode()).hexdigest()[:16]
    path = folder / f"{kernel_store.SHIPMENT_PREFIX}{digest}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, payload in entries.items():
            # With no date in it, the same kernels make the same file: Spark refuses a changed one.
            content = kernel_store.sealed(payload)
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return path


def _type_of(described: str | list[Any]) -> Any:
    """From "none", "int64", "int32 1 C", "int32 1 C readonly", or [class, *members]."""
    if isinstance(described, list):
        name, *members = described
        return types.BaseTuple.from_types(list(map(_type_of, members)), pkgutil.resolve_name(name))
    if described == "none":
        return types.none
    name, *shape = described.split()
    scalar = numba.from_dtype(np.dtype(name))
    if not shape:
        return scalar
    layout: Any = shape[1]
    return types.Array(scalar, int(shape[0]), layout, "readonly" in shape)
