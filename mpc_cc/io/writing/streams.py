"""Standard output, pipes and devices. They cannot be renamed into, so their bytes wait."""

import os
import re
import shutil
import stat
import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from typing import IO

from mpc_cc.errors import InputError
from mpc_cc.io.writing.place import Place

_STDOUT = 1
_HELD_IN_MEMORY = 1 << 24
_MOST_LINKS = 40


def is_stream(path: str | None) -> bool:
    if _descriptor(path) is not None:
        return True
    try:
        mode = os.stat(str(path)).st_mode
    except (OSError, ValueError):
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


class Stream(Place):
    def __init__(self, path: str | None) -> None:
        self.name = "standard output" if path in (None, "-") else str(path)
        self._descriptor = _descriptor(path)
        self._waiting: IO[bytes] | None = None
        if self._descriptor is None:
            self.identity = os.path.realpath(self.name)
        else:  # on Linux, the file that a shell redirected it to
            self.identity = os.path.realpath(f"/dev/fd/{self._descriptor}")

    def may_share(self, other: Place) -> bool:
        # Standard output and standard error are often one terminal.
        return isinstance(other, Stream) and (
            self._descriptor != other._descriptor or self.name == os.devnull
        )

    def check(self, format: str | None, folder: bool) -> None:
        if self._descriptor == _STDOUT:
            if sys.stdout is None:
                raise InputError("standard output is closed; name a file with -o")
            if format == "parquet" and (sys.stdout.isatty() or not hasattr(sys.stdout, "buffer")):
                raise InputError("Parquet cannot go to a terminal; name a file with -o")
        elif not os.access(self.name, os.W_OK):
            raise InputError(f"cannot write {self.name}: it is not open, or permission is denied")
        if folder and format == "parquet":
            raise InputError(f"on Spark, Parquet is a folder, which cannot go to {self.name}")

    def open(self) -> AbstractContextManager[IO[bytes]]:
        self._waiting = tempfile.SpooledTemporaryFile(_HELD_IN_MEMORY)  # noqa: SIM115
        return nullcontext(self._waiting)

    def publish(self) -> None:
        assert self._waiting is not None
        self._waiting.seek(0)
        if self._descriptor != _STDOUT:
            # A copy of the descriptor keeps its position; opening its name would empty the file.
            target = self.name if self._descriptor is None else os.dup(self._descriptor)
            with open(target, "wb") as stream:
                shutil.copyfileobj(self._waiting, stream)
        elif hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            _copy_to_stdout(self._waiting)
        else:  # a notebook's
            sys.stdout.writelines(line.decode() for line in self._waiting)

    def withdraw(self) -> None:
        """What was sent cannot be taken back."""

    def clean(self) -> None:
        if self._waiting is not None:
            self._waiting.close()


def _copy_to_stdout(source: IO[bytes]) -> None:
    # Past the buffer, where bytes that failed would stay, to fail again as Python exits.
    target = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
    while chunk := memoryview(source.read(1 << 20)):
        while chunk:
            chunk = chunk[target.write(chunk) or 0 :]
    target.flush()


def _descriptor(path: str | None) -> int | None:
    """The open file that a name such as /dev/stdout stands for, through any links."""
    if path is None or path == "-":
        return _STDOUT
    path = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]+)", path):
            return int(match[1])
        if not os.path.islink(path):
            break
        path = os.path.normpath(os.path.join(os.path.dirname(path), os.readlink(path)))
    return None
