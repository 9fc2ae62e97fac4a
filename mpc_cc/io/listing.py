"""The files that a path names: itself, the parts of a folder, or the matches of a glob.

The rules are the same on every file system. docs/files.md states them.
"""

import os
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple
from urllib.parse import unquote

from mpc_cc.errors import InputError
from mpc_cc.io.dead_files import kept_rows, refuse_table_above, table_folders, uncommitted
from mpc_cc.io.filesystems import is_hidden
from mpc_cc.options.reading import SOURCE_COLUMN
from mpc_cc.runtime.filesystem import Entry, FileSystem

_ANY_FOLDERS = "**"
_ANY_PART = "/"  # after a final slash, which matches folders alone
_NOT_DATA = (".crc", ".md", ".md5", ".sha256", "._copying_")
_CHOICE = re.compile(r"\{([^{}]*,[^{}]*)\}")
_WILDCARD = re.compile(r"[*?[]")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"

FolderColumns = tuple[tuple[str, str | None], ...]
"""The name and the value of each folder such as `year=2020` that a file lies in."""


class File(NamedTuple):
    path: str
    size: int = 0
    folder_columns: FolderColumns = ()
    is_named: bool = True  # by the user, and not found in a folder


class Listing(NamedTuple):
    files: list[File]  # in name order
    roots: list[str]  # the few files and folders that hold them all


class _Glob(NamedTuple):
    base: str  # what comes before the first wildcard
    names: Sequence[str]  # a pattern for each level below


def list_files(system: FileSystem, path: str) -> Listing:
    search = _Search(system)
    try:
        exact = system.entry(path) if path else None
        for glob in [_Glob(path, ())] if exact else _globs(path):
            search.add(glob, exact)
    except OSError as error:
        raise InputError(f"{path}: cannot be listed: {error.strerror or error}") from None
    for table in sorted(search.tables):
        if any(file.startswith(table) for file in search.files):
            raise kept_rows(table.rstrip("/") or ".")
    if not search.files:
        cause = "the folder is empty of data files" if exact else "no such file or folder"
        raise InputError(f"{path}: {cause}")
    files = sorted(search.files.values(), key=lambda file: file.path.split("/"))
    return Listing(files, _outermost(search.roots))


def would_read(system: FileSystem, path: str, file: str) -> bool:
    """Whether the input `path` would take in a file with this identity, once it exists."""
    try:
        globs = [_Glob(path, ())] if system.entry(path) else _globs(path)
    except OSError:  # The reader will say why.
        return False
    for glob in globs:
        base = system.identity(glob.base).rstrip("/") + "/"
        if file.startswith(base) and _selects(glob.names, file[len(base) :].split("/")):
            return True
    return False


def is_data_name(name: str) -> bool:
    """False for the markers, checksums and notes that lie beside the parts of a table."""
    lower = name.lower()
    return not (is_hidden(name) or lower.startswith(("readme", "~$")) or lower.endswith(_NOT_DATA))


class _Search:
    """Lists each folder once, since on an object store each listing is a request."""

    def __init__(self, system: FileSystem) -> None:
        self._system = system
        self.files: dict[str, File] = {}
        self.roots: set[str] = set()
        self.tables: set[str] = set()  # folders whose files only a table's log can tell apart

    def add(self, glob: _Glob, known: Entry | None) -> None:
        entry = known or self._system.entry(glob.base)
        if entry is None:
            return
        above = self._system.identity(glob.base if entry.is_folder else os.path.dirname(glob.base))
        if entry.is_folder:
            refuse_table_above(self._system, above)
        # Without the source, records of two sources that share an id would become one.
        sources = [name for name in above.split("/") if name.startswith(SOURCE_COLUMN)]
        for path, size in self._matches(glob.base, entry, glob.names):
            folders = path[len(glob.base) :].split("/")[:-1]
            self.files[path] = File(
                path, size, _folder_columns([*sources, *folders]), path == glob.base
            )

    def _matches(self, path: str, entry: Entry, names: Sequence[str]) -> Iterator[tuple[str, int]]:
        if not entry.is_folder:
            if not names:
                self.roots.add(path)
                yield path, entry.size
        elif not names or names[0] in (_ANY_FOLDERS, _ANY_PART):
            self.roots.add(path)
            for name, inner in self._entries(path, deep=True).items():
                if not inner.is_folder and _selects(names, name.split("/")):
                    yield _join(path, name), inner.size
        elif names[0] in (".", ".."):
            yield from self._matches(_join(path, names[0]), entry, names[1:])
        else:
            entries = self._entries(path, deep=False)
            if not any(inner.is_folder for inner in entries.values()):
                self.roots.add(path)  # One listing then finds all of these matches again.
            for name, inner in entries.items():
                if _fits(name, names):
                    yield from self._matches(_join(path, name), inner, names[1:])

    def _entries(self, folder: str, deep: bool) -> dict[str, Entry]:
        entries = self._system.entries(folder, deep)
        path_of = partial(_join, folder)
        self.tables |= table_folders(map(path_of, entries))
        dead = uncommitted(self._system, list(entries), path_of)
        return {name: entry for name, entry in entries.items() if name not in dead}


def _globs(pattern: str) -> list[_Glob]:
    """One for each choice in braces."""
    if choice := _CHOICE.search(pattern):
        before, after = pattern[: choice.start()], pattern[choice.end() :]
        return [glob for word in choice[1].split(",") for glob in _globs(before + word + after)]
    pattern = pattern.replace(os.sep, "/")
    wildcard = _WILDCARD.search(pattern)
    if wildcard is None:
        return [_Glob(pattern, ())] if pattern else []
    start = pattern.rfind("/", 0, wildcard.start()) + 1
    names = [name.replace("[^", "[!") for name in pattern[start:].split("/") if name]
    return [_Glob(pattern[:start], names + [_ANY_PART] * pattern.endswith("/"))]


def _selects(patterns: Sequence[str], names: Sequence[str]) -> bool:
    """Whether the patterns match this path, or a folder of which it is a part."""
    if not patterns:
        return all(map(is_data_name, names))
    if not names:
        return False
    if patterns[0] == _ANY_PART:
        return _selects((), names)
    if patterns[0] == _ANY_FOLDERS:
        deeper = not is_hidden(names[0]) and _selects(patterns, names[1:])
        return deeper or _selects(patterns[1:], names)
    return _fits(names[0], patterns) and _selects(patterns[1:], names[1:])


def _fits(name: str, patterns: Sequence[str]) -> bool:
    """Whether a name matches the first of the remaining patterns."""
    if list(patterns[1:]) in ([], [_ANY_PART]) and not is_data_name(name):
        return False
    is_concealed = name.startswith(".") and not patterns[0].startswith(".")
    return not is_concealed and fnmatchcase(os.path.normcase(name), os.path.normcase(patterns[0]))


def _folder_columns(folders: list[str]) -> FolderColumns:
    parts = (folder.partition("=") for folder in folders)
    found = {unquote(name): unquote(value) for name, equals, value in parts if name and equals}
    return tuple((name, None if value == _HIVE_NULL else value) for name, value in found.items())


def _outermost(paths: set[str]) -> list[str]:
    """Without those that lie in another."""
    kept: list[str] = []
    for path in sorted(paths, key=lambda path: path.split("/")):
        if not (kept and path.startswith(_join(kept[-1], ""))):
            kept.append(path)
    return kept


def _join(folder: str, name: str) -> str:
    return folder + name if folder.endswith(("/", os.sep)) or not folder else f"{folder}/{name}"
