"""Files and folders, on this host or elsewhere: staged beside their place and renamed into it."""

import os
import shutil
import stat
from contextlib import AbstractContextManager, suppress
from typing import IO

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import LocalFiles
from mpc_cc.io.writing.place import FilePlace
from mpc_cc.runtime.filesystem import RemoteFileSystem


class LocalPlace(FilePlace):
    def __init__(self, name: str, path: str) -> None:
        system = LocalFiles()
        super().__init__(name, system, system.identity(path))  # A link's target is replaced.

    def _check_writable(self, probe: str) -> None:
        if not os.path.isdir(f"{self._parent}/"):
            raise InputError(f"cannot write {self.name}: there is no folder {self._parent}")
        if self._earlier() and not os.access(self.identity, os.W_OK):
            raise InputError(f"cannot write {self.name}: it is read-only")
        os.mkdir(probe)
        os.rmdir(probe)

    def stage(self) -> str:
        earlier = self._earlier()
        private = earlier is not None and not earlier.st_mode & stat.S_IROTH
        os.makedirs(self._staging, 0o700 if private else 0o777, exist_ok=True)
        return self._staging

    def open(self) -> IO[bytes]:
        self.stage()
        return open(self._new, "wb")

    def publish(self) -> None:
        is_file = os.path.isfile(self._new)
        if is_file:
            with open(self._new, "rb+") as file:
                os.fsync(file.fileno())  # some file systems report a full disk only now
        if earlier := self._earlier():
            if is_file == stat.S_ISREG(earlier.st_mode):
                self._inherit(earlier)
            self._set_aside(is_file)
        os.replace(self._new, self.identity)
        self._has_arrived = True

    def withdraw(self) -> None:
        if self._has_arrived:
            os.replace(self.identity, self._new)
        if os.path.exists(self._old):
            os.replace(self._old, self.identity)

    def clean(self) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)

    def _earlier(self) -> os.stat_result | None:
        try:
            return os.stat(self.identity)
        except FileNotFoundError:
            return None

    def _inherit(self, earlier: os.stat_result) -> None:
        if hasattr(os, "chown"):
            with suppress(OSError):  # anyone may keep a group of theirs; only root an owner
                os.chown(self._new, -1, earlier.st_gid)
                os.chown(self._new, earlier.st_uid, -1)
        with suppress(OSError):  # not every file system has modes
            os.chmod(self._new, stat.S_IMODE(earlier.st_mode))

    def _set_aside(self, for_file: bool) -> None:
        """Keep the earlier output. A file gets a second name, so that it is never absent."""
        if for_file:
            with suppress(OSError):
                os.link(self.identity, self._old)
                return
        os.replace(self.identity, self._old)


class RemotePlace(FilePlace):
    """On an object store, or on any of Hadoop's file systems."""

    system: RemoteFileSystem

    def _check_writable(self, probe: str) -> None:
        if self._parent.endswith(":/"):
            raise InputError(f"{self.name} is a whole bucket; name a place in it")
        with self.system.create(probe):
            pass
        self.system.delete(probe)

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
