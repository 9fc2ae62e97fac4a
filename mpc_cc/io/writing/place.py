"""Where one output goes: it is staged out of sight, then published."""

import os
import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import IO

from mpc_cc.errors import InputError
from mpc_cc.runtime.filesystem import FileSystem

# Readers of Parquet folders skip names that start with an underscore.
MARKER = "_MPC_CC"
_MARKER_TITLE = "mpc-cc output folder, format version 2"  # Version 1 did not list the parts.

_SPARK_PART = re.compile(r"part-\d{5,}-(tid-\d+-)?[0-9a-f-]{36}[\d-]*[-.]c\d+(\.\w+)?\.parquet")
# Left beside the parts by Hadoop, Databricks and macOS.
_BY_PRODUCT = re.compile(
    rf"{MARKER}|_SUCCESS|_(started|committed)_(vacuum)?\d+|\.DS_Store|\..+\.crc"
)


class Place(ABC):
    name: str  # as the user wrote it
    identity: str  # the same for every name of this place
    is_final = False  # it cannot be withdrawn, so it is published last

    def may_share(self, other: "Place") -> bool:
        """Whether both can be written although they have one identity."""
        return False

    @abstractmethod
    def check(self, format: str | None, folder: bool) -> None:
        """Raise InputError unless this format, as a file or a folder, can go here."""

    @abstractmethod
    def open(self) -> AbstractContextManager[IO[bytes]]:
        """The staged file."""

    @abstractmethod
    def publish(self) -> None: ...

    @abstractmethod
    def withdraw(self) -> None:
        """Undo as much of `publish` as was done."""

    @abstractmethod
    def clean(self) -> None:
        """Drop what is staged, and what `publish` replaced."""


class FilePlace(Place):
    """A file or a folder. What is written to `new` in a staging folder beside it gets published."""

    def __init__(self, name: str, system: FileSystem, identity: str) -> None:
        self.name, self.system, self.identity = name, system, identity
        self._parent = identity.rpartition("/")[0]
        self._staging = self._unused_name()
        self._new, self._old = f"{self._staging}/new", f"{self._staging}/old"
        self._has_arrived = False  # some of the new output may be in its place

    def stage(self) -> str:
        """The staging folder."""
        return self._staging

    def check(self, format: str | None, folder: bool) -> None:
        try:
            if self._is_folder(self.identity):
                self._check_replaceable(format, folder)
            elif self.name.endswith(("/", os.sep)) and not folder:
                raise InputError(f"{self.name} names a folder; name a file to write")
            self._check_writable(self._unused_name())
        except OSError as error:
            raise InputError(f"cannot write {self.name}: {error.strerror or error}") from None

    @abstractmethod
    def _check_writable(self, probe: str) -> None:
        """By making something at `probe`, and deleting it."""

    def _check_replaceable(self, format: str | None, folder: bool) -> None:
        """A folder gives way only to Parquet, and only if it holds nothing but our own parts."""
        entries = self.system.entries(self.identity)
        if format not in (None, "parquet") or not (entries or folder):
            raise InputError(f"{self.name} is a folder; name a file to write")
        title, parts = None, set()
        if MARKER in entries:
            with self.system.open(f"{self.identity}/{MARKER}") as marker:
                title, *listed = marker.read().decode(errors="replace").split("\n")
            parts = set(
                listed if title == _MARKER_TITLE else filter(_SPARK_PART.fullmatch, entries)
            )
        for name, entry in sorted(entries.items()):
            if (
                title is None
                or entry.is_folder
                or not (name in parts or _BY_PRODUCT.fullmatch(name))
            ):
                raise InputError(
                    f"{self.name} is a folder with files that mpc-cc did not write, "
                    f"such as {name}; name a new one"
                )

    def _is_folder(self, path: str) -> bool:
        entry = self.system.entry(path)
        return entry is not None and entry.is_folder

    def _unused_name(self) -> str:
        return f"{self._parent}/.mpc-cc-{secrets.token_hex(6)}.tmp"


def marker_text(parts: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in (_MARKER_TITLE, *parts)).encode()
