"""Where one output goes: it is staged out of sight, then published."""

import secrets
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import IO

from mpc_cc.errors import InputError

# Readers of Parquet folders skip names that start with an underscore.
MARKER = "_MPC_CC"
MARKER_TEXT = "mpc-cc output folder, format version 1\n"


class Place(ABC):
    name: str  # as the user wrote it
    identity: str  # the same for every name of this place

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


def staging_name() -> str:
    return f".mpc-cc-{secrets.token_hex(6)}.tmp"


def check_replaceable(name: str, entries: list[str], format: str | None, folder: bool) -> None:
    """A folder gives way only to Parquet, and only if it holds nothing but our own parts."""
    if format not in (None, "parquet") or not (entries or folder):
        raise InputError(f"{name} is a folder; name a file to write")
    ours = MARKER in entries and all(
        entry.removeprefix(".").startswith(("part-", "_SUCCESS", MARKER, "DS_Store"))
        for entry in entries
    )
    if entries and not ours:
        raise InputError(
            f"{name} is a folder with files that mpc-cc did not write; "
            "name a new one, or remove it yourself"
        )
