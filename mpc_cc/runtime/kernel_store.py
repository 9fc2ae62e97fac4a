"""Where compiled kernels are kept: in folders on disk, and in archives that came with a job.

What is read here gets run, so only this user or root may be able to change a folder that is used.
"""

import getpass
import hashlib
import os
import stat
import sys
import tempfile
import time
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

SHIPMENT_PREFIX = "mpc_cc_kernels_"
"""Of an archive of entries on sys.path, where Spark puts the files that a job ships."""

_KEPT_SECONDS = 30 * 24 * 3600  # after an entry's last use
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Folders(NamedTuple):
    readable: list[Path]
    writable: Path | None
    complaints: list[str]  # why a folder that was preferred to `writable` is not used


def read(name: str) -> bytes | None:
    """The first undamaged entry of this name."""
    for content in _copies(name):
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() == checksum:
            return payload
    return None


def write(name: str, payload: bytes) -> None:
    """The entry appears whole or not at all."""
    if (folder := folders().writable) is None:
        return
    draft = folder / f"{uuid.uuid4().hex}.kernel"
    with suppress(OSError):
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
            file.write(sealed(payload))
        draft.replace(folder / name)
    _drop_unused(folder)


def sealed(payload: bytes) -> bytes:
    """An entry as it is stored."""
    return hashlib.sha256(payload).digest() + payload


@cache
def folders() -> Folders:
    """Kernels go to the first usable one of NUMBA_CACHE_DIR, the user's cache and the temporary
    folder. In NUMBA_CACHE_DIR, those that root or another host compiled are read as well.
    """
    own = f"mpc-cc-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"
    modes, prepared = {_user_cache(): 0o700}, []
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        # An image is built by root and run by anyone, so others may read this one.
        modes = {Path(chosen, own).absolute(): 0o755, **modes}
        with suppress(OSError):
            prepared = sorted(set(Path(chosen).absolute().glob("mpc-cc-*")) - set(modes))
    with suppress(OSError):
        modes.setdefault(Path(tempfile.gettempdir(), own), 0o700)
    readable, complaints = [], []
    for folder in (*prepared, *modes):
        if fault := _fault(folder, modes.get(folder)):
            complaints.append(f"{folder} is not used for kernels: {fault}")
            continue
        readable.append(folder)
        if folder in modes and os.access(folder, os.W_OK):
            return Folders(readable, folder, complaints)
    return Folders(readable, None, complaints)


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""), "mpc-cc", "Cache")
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"), "mpc-cc")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mpc-cc")


def _fault(folder: Path, mode: int | None) -> str | None:
    """Why the folder cannot be trusted. Given a mode, it is made if it is missing."""
    if not folder.is_absolute():
        return "this user has no home folder"
    try:
        if mode is not None:
            folder.mkdir(mode=mode, parents=True, exist_ok=True)
        status, parent = folder.lstat(), folder.parent.stat()
    except OSError as error:
        return f"it cannot be made ({error.strerror})"
    if not stat.S_ISDIR(status.st_mode):
        return "it is a link or a file"
    if not os.access(folder, os.R_OK | os.X_OK):
        return "this user may not read it"
    if hasattr(os, "getuid") and parent.st_mode & (stat.S_IWOTH | stat.S_ISVTX) == stat.S_IWOTH:
        return "anyone can replace it, since the folder above it is open to all and not sticky"
    return _exposure(status)


def _exposure(status: os.stat_result) -> str | None:
    if not hasattr(os, "getuid"):
        return None
    if status.st_uid not in (os.getuid(), 0):
        return f"it belongs to user {status.st_uid}, who is neither this user nor root"
    if status.st_mode & stat.S_IWOTH:
        return "anyone can write to it"
    if status.st_mode & stat.S_IWGRP:
        return "its group can write to it, as on a Kubernetes volume with fsGroup"
    return None


def _copies(name: str) -> Iterator[bytes]:
    for folder in folders().readable:
        with suppress(OSError), open(folder / name, "rb") as file:
            if _exposure(os.fstat(file.fileno())) is None:
                with suppress(OSError):
                    os.utime(folder / name)
                yield file.read()
    for path in map(str, sys.path):  # It grows between an executor's tasks.
        if os.path.basename(path).startswith(SHIPMENT_PREFIX):
            with suppress(Exception), zipfile.ZipFile(path) as archive:
                yield archive.read(name)


@cache
def _drop_unused(folder: Path) -> None:
    for path in folder.glob("*.kernel"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - _KEPT_SECONDS:
                path.unlink()
