"""Hadoop's file systems, as the driver reaches them through the JVM."""

from __future__ import annotations

import errno
import io
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import IO, TYPE_CHECKING, Any

from mpc_cc.errors import InputError
from mpc_cc.runtime.filesystem import Entry, has_scheme

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BUFFER_BYTES = 1 << 20
_READ_AHEAD = 1 << 16  # The driver reads only heads and footers, and each byte crosses a socket.


@contextmanager
def os_errors() -> Iterator[None]:
    """Turn the JVM's failures of input and output, in a job too, into one-line OSErrors."""
    try:
        yield
    except Exception as error:
        failures = [cause for cause in _causes(error) if _is_io_failure(cause)]
        if not failures:
            raise
        missing = failures[-1].getClass().getName() == "java.io.FileNotFoundException"
        raise OSError(errno.ENOENT if missing else errno.EIO, _message(failures[-1])) from error


class HadoopFiles:
    """The file system that holds `path`, with the session's settings and credentials."""

    def __init__(self, spark: SparkSession, path: str) -> None:
        self._jvm: Any = spark._jvm
        self._settings = spark._jsparkSession.sessionState().newHadoopConf()
        self._path_class = getattr(self._jvm, "org.apache.hadoop.fs.Path")
        try:
            self._system = self._path(path).getFileSystem(self._settings)
        except Exception as error:
            if chain := _causes(error):
                raise InputError(f"{path}: {_message(chain[-1])}") from None
            raise
        java_class = getattr(self._jvm, "java.lang.Class")
        checksummed = java_class.forName("org.apache.hadoop.fs.LocalFileSystem")
        if checksummed.isInstance(self._system):
            self._system = self._system.getRawFileSystem()  # which leaves no .crc files about

    def identity(self, path: str) -> str:
        """The absolute path with its scheme, such as file:/data/edges.csv."""
        return self._system.makeQualified(self._path(path)).toString()

    def entry(self, path: str) -> Entry | None:
        try:
            with os_errors():
                return _entry(self._system.getFileStatus(self._path(path)))
        except FileNotFoundError:
            return None

    @os_errors()
    def entries(self, folder: str, deep: bool = False) -> dict[str, Entry]:
        if not deep:
            statuses = self._system.listStatus(self._path(folder))
            return {status.getPath().getName(): _entry(status) for status in statuses}
        found, start = {}, len(self.identity(folder).rstrip("/")) + 1
        files = self._system.listFiles(self._path(folder), True)  # one request, on an object store
        while files.hasNext():
            status = files.next()
            found[status.getPath().toString()[start:]] = Entry(False, status.getLen())
        return found

    @os_errors()
    def open(self, path: str) -> io.BufferedReader:
        stream = self._system.open(self._path(path))
        return io.BufferedReader(_Input(self._jvm, stream, lambda: self.entry(path)), _READ_AHEAD)

    @os_errors()
    def make_folder(self, path: str) -> None:
        if not self._system.mkdirs(self._path(path)):
            raise OSError(errno.EIO, "the file system refused")

    @contextmanager
    def create(self, path: str) -> Iterator[IO[bytes]]:
        """For small files only: they are held until they are complete."""
        file = io.BytesIO()
        yield file
        file.seek(0)
        with os_errors(), closing(self._system.create(self._path(path), True)) as stream:
            while chunk := file.read(_BUFFER_BYTES):
                stream.write(bytearray(chunk))

    @os_errors()
    def concatenate(self, parts: Sequence[str], path: str, gzip: bool) -> None:
        """Stream parts into one file, undoing any compression that the cluster gave them."""
        hadoop_io = self._jvm.org.apache.hadoop.io
        codecs = hadoop_io.compress.CompressionCodecFactory(self._settings)
        joined = self._system.create(self._path(path), True)
        if gzip:
            joined = self._jvm.java.util.zip.GZIPOutputStream(joined, _BUFFER_BYTES)
        with closing(joined):
            for part in map(self._path, parts):
                codec, stored = codecs.getCodec(part), self._system.open(part)
                with closing(stored if codec is None else codec.createInputStream(stored)) as text:
                    hadoop_io.IOUtils.copyBytes(text, joined, _BUFFER_BYTES)

    @os_errors()
    def set_aside(self, path: str, backup: str, successor: str) -> None:
        earlier, later = (self._system.getFileStatus(self._path(p)) for p in (path, successor))
        if earlier.isDirectory() == later.isDirectory():
            self._system.setPermission(self._path(successor), earlier.getPermission())
        self.rename(path, backup)

    @os_errors()
    def rename(self, source: str, target: str) -> None:
        if self._system.exists(self._path(target)):  # Hadoop would move the source into a folder
            raise FileExistsError(errno.EEXIST, f"{target} already exists")
        if not self._system.rename(self._path(source), self._path(target)):
            raise OSError(errno.EIO, f"{source} could not be renamed to {target}")

    @os_errors()
    def delete(self, path: str) -> None:
        location = self._path(path)
        if not self._system.delete(location, True) and self._system.exists(location):
            raise OSError(errno.EIO, f"{path} could not be deleted")

    def _path(self, path: str) -> Any:
        # Given in three parts, a name with a colon is not taken for a scheme.
        return self._path_class(path) if has_scheme(path) else self._path_class(None, None, path)


class _Input(io.RawIOBase):
    """One of Hadoop's input streams. Its size costs a request, so it is asked only if needed."""

    def __init__(self, jvm: Any, stream: Any, look_up: Any) -> None:
        # Java 8 has no readNBytes, and an array that Java fills does not come back to Python.
        self._limited = getattr(jvm, "org.apache.spark.network.util.LimitedInputStream")
        self._read_all = getattr(jvm, "org.apache.commons.io.IOUtils").toByteArray
        self._stream, self._look_up = stream, look_up
        self._position, self._size = 0, -1

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END and self._size < 0:
            self._size = self._look_up().size
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    @os_errors()
    def readinto(self, buffer: Any) -> int:
        if 0 <= self._size <= self._position:  # Some file systems refuse to seek to the end.
            return 0
        if self._stream.getPos() != self._position:
            self._stream.seek(self._position)
        data = self._read_all(self._limited(self._stream, len(buffer)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._stream.close()


def _entry(status: Any) -> Entry:
    return Entry(status.isDirectory(), status.getLen())


def _causes(error: Exception) -> list[Any]:
    """The Java exception behind a Python one, and its causes, outermost first."""
    cause = getattr(error, "java_exception", None) or getattr(error, "_origin", None)
    chain = []
    while cause is not None:
        chain.append(cause)
        cause = cause.getCause()
    return chain


def _is_io_failure(exception: Any) -> bool:
    kind = exception.getClass()
    while kind is not None and kind.getName() != "java.io.IOException":
        kind = kind.getSuperclass()
    return kind is not None


def _message(exception: Any) -> str:
    return (exception.getMessage() or exception.toString()).strip().partition("\n")[0]
