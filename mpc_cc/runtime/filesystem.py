"""What readers and writers need of a file system. Paths are strings, and failures are OSErrors."""

import io
import re
from contextlib import AbstractContextManager
from typing import IO, NamedTuple, Protocol


class Entry(NamedTuple):
    is_folder: bool
    size: int = 0


class FileSystem(Protocol):
    def identity(self, path: str) -> str:
        """The same for every name of one place, with slashes between its folders."""

    def entry(self, path: str) -> Entry | None:
        """None if nothing is there."""

    def entries(self, folder: str, deep: bool = False) -> dict[str, Entry]:
        """By their paths within the folder. A deep listing need not name the folders."""

    def open(self, path: str) -> io.BufferedReader: ...
    def make_folder(self, path: str) -> None: ...


class RemoteFileSystem(FileSystem, Protocol):
    def create(self, path: str) -> AbstractContextManager[IO[bytes]]:
        """A new file, and the folders above it. A write that fails may leave a part of it."""

    def set_aside(self, path: str, backup: str, successor: str) -> None:
        """Keep what is at `path` as `backup`, so that `successor` can be renamed to `path`."""

    def rename(self, source: str, target: str) -> None: ...
    def delete(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""


def has_scheme(path: str) -> bool:
    """A single letter is a Windows drive."""
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path) is not None
