"""Compiled kernels on disk: one file for each fingerprint, in a folder of the user's own.

numba's own cache is tied to the path of the source, which is new in every Spark job. It misses
a change to a kernel that is called from another file, and it fails on a damaged file.
"""

import getpass
import hashlib
import os
import pickle
import stat
import tempfile
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from mpc_cc.runtime.fingerprint import fingerprint

_NEWEST_CHECKED = (0, 68)  # of numba, for the short cut in load_overload
_KEPT_SECONDS = 30 * 24 * 3600  # after a file's last use
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """Takes the place of a dispatcher's cache. Whatever goes wrong, the kernel is compiled anew."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (path := self._path(signature, context.codegen())) is None:
            return None
        try:
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != checksum:
                return None
            if numba.version_info.short > _NEWEST_CHECKED:
                context.refresh()
            # Setting up the whole compiler is a third of a small run's time, and compiled code
            # needs only the runtime.
            rtsys.initialize(context)
            compiled = CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:
            return None
        with suppress(OSError):
            os.utime(path)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        if path is None or compiled.library.has_dynamic_globals:
            return
        payload = dumps(compiled._reduce())
        draft = path.with_name(f"{uuid.uuid4().hex}.kernel")
        with suppress(OSError):
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        _drop_unused(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if (folder := cache_folder()) is None:
            return None
        digest = fingerprint(self._kernel, signature, codegen.magic_tuple())
        return folder / f"{self._kernel.__name__}-{digest}.kernel"


@cache
def cache_folder() -> Path | None:
    """The first usable one of NUMBA_CACHE_DIR, the user's cache and the temporary folder."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folders = [Path(user_cache_dir("mpc-cc", appauthor=False))]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen, f"mpc-cc-{user}").absolute())
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir(), f"mpc-cc-{user}"))
    return next(filter(_make_private, folders), None)


def _make_private(folder: Path) -> bool:
    """Whether this user can write there and nobody else can. What is in the folder gets run."""
    if not folder.is_absolute():  # a user with no home has "~/.cache"
        return False
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        own, parent = folder.lstat(), folder.parent.stat()
    except OSError:
        return False
    if hasattr(os, "getuid"):
        shared = own.st_uid != os.getuid() or own.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        replaceable = parent.st_mode & stat.S_IWOTH and not parent.st_mode & stat.S_ISVTX
        if shared or replaceable or not stat.S_ISDIR(own.st_mode):
            return False
    return os.access(folder, os.W_OK)


@cache
def _drop_unused(folder: Path) -> None:
    for path in folder.glob("*.kernel"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - _KEPT_SECONDS:
                path.unlink()
