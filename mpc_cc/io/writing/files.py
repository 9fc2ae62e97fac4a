"""A file or folder of this host, staged beside its place and renamed into it."""

import os
import shutil
import stat
from contextlib import suppress
from typing import IO

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import LocalFiles
from mpc_cc.io.writing.place import Place, check_replaceable, staging_name


class LocalPlace(Place):
    def __init__(self, name: str, path: str) -> None:
        self.name = name
        self.identity = LocalFiles().identity(path)  # A link stays, and its target is replaced.
        self._staging = os.path.join(os.path.dirname(self.identity), staging_name())
        self._new = os.path.join(self._staging, "new")
        self._old = os.path.join(self._staging, "old")
        self._published = False

    def check(self, format: str | None, folder: bool) -> None:
        parent = os.path.dirname(self.identity)
        try:
            if not os.path.isdir(parent):
                raise InputError(f"cannot write {self.name}: there is no folder {parent}")
            if os.path.isdir(self.identity):
                check_replaceable(LocalFiles(), self, format, folder)
            elif self.name.endswith(("/", os.sep)) and not folder:
                raise InputError(f"{self.name} names a folder; name a file to write")
            if self._earlier() and not os.access(self.identity, os.W_OK):
                raise InputError(f"cannot write {self.name}: it is read-only")
            probe = os.path.join(parent, staging_name())
            os.mkdir(probe)
            os.rmdir(probe)
        except OSError as error:
            raise InputError(f"cannot write {self.name}: {error.strerror}") from None

    def stage(self) -> str:
        """Make the staging folder. What is then written to `new` in it gets published."""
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
        self._published = True

    def withdraw(self) -> None:
        if self._published:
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
