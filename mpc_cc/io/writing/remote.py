"""A file or folder on an object store, or on any of Hadoop's file systems."""

from contextlib import AbstractContextManager
from typing import IO

from mpc_cc.errors import InputError
from mpc_cc.io.writing.place import Place, check_replaceable, staging_name
from mpc_cc.runtime.filesystem import RemoteFileSystem


class RemotePlace(Place):
    def __init__(self, name: str, system: RemoteFileSystem, path: str) -> None:
        self.name, self.identity = name, system.identity(path).rstrip("/")
        self.system = system
        self._parent = self.identity.rpartition("/")[0]
        self._staging = f"{self._parent}/{staging_name()}"
        self._new, self._old = f"{self._staging}/new", f"{self._staging}/old"
        self._has_arrived = False  # some of the new output may be in its place

    def check(self, format: str | None, folder: bool) -> None:
        try:
            earlier = self.system.entry(self.identity)
            if earlier and earlier.is_folder:
                check_replaceable(self.system, self, format, folder)
            elif self.name.endswith("/") and not folder:
                raise InputError(f"{self.name} names a folder; name a file to write")
            if self._parent.endswith(":/"):
                raise InputError(f"{self.name} is a whole bucket; name a place in it")
            probe = f"{self._parent}/{staging_name()}"
            with self.system.create(probe):
                pass
            self.system.delete(probe)
        except OSError as error:
            raise InputError(f"cannot write {self.name}: {error.strerror or error}") from None

    def stage(self) -> str:
        """The staging folder. What is written to `new` in it gets published."""
        return self._staging

    def open(self) -> AbstractContextManager[IO[bytes]]:
        return self.system.create(self._new)

    def publish(self) -> None:
        if self.system.entry(self.identity):
            self.system.set_aside(self.identity, self._old, self._new)
        # An object store renames a folder file by file, and may fail halfway.
        self._has_arrived = self._is_folder(self._new)
        try:
            self.system.rename(self._new, self.identity)
        except FileExistsError:  # Another job has written there since.
            self._has_arrived = False
            raise
        self._has_arrived = True

    def withdraw(self) -> None:
        system = self.system
        if self._has_arrived:
            system.delete(self.identity)
        if not system.entry(self._old):
            return
        if not system.entry(self.identity):
            system.rename(self._old, self.identity)
        elif self._is_folder(self._old):  # It was set aside in part.
            for name in system.entries(self._old).keys() - system.entries(self.identity).keys():
                system.rename(f"{self._old}/{name}", f"{self.identity}/{name}")

    def clean(self) -> None:
        self.system.delete(self._staging)

    def _is_folder(self, path: str) -> bool:
        entry = self.system.entry(path)
        return entry is not None and entry.is_folder
