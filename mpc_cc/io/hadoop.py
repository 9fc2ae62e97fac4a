"""Hadoop's file systems, from the driver. Paths are strings, and failures are one-line OSErrors."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from mpc_cc.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BUFFER_BYTES = 1 << 20


def has_scheme(path: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path) is not None


def local_path(path: str) -> str | None:
    """The plain path in a file: URI, or None for anything else."""
    match = re.fullmatch(r"file:(?://(?:localhost)?)?(/.*)", path, re.DOTALL)
    return match[1] if match else None


@contextmanager
def os_errors() -> Iterator[None]:
    """Turn the JVM's failures of input and output, in a job too, into OSError."""
    try:
        yield
    except Exception as error:
        chain = _causes(error)
        if not any(_is_io_failure(cause) for cause in chain):
            raise
        missing = chain[-1].getClass().getName() == "java.io.FileNotFoundException"
        raise (FileNotFoundError if missing else OSError)(_message(chain[-1])) from error


def qualify(spark: SparkSession, path: str) -> str:
    """The absolute path with its scheme, such as file:/data/edges.csv."""
    return _locate(spark, path)[1].toString()


@os_errors()
def exists(spark: SparkSession, path: str) -> bool:
    system, location = _locate(spark, path)
    return system.exists(location)


@os_errors()
def is_folder(spark: SparkSession, path: str) -> bool:
    system, location = _locate(spark, path)
    return system.exists(location) and system.getFileStatus(location).isDirectory()


@os_errors()
def make_folder(spark: SparkSession, path: str) -> None:
    """Create a folder and those above it, unless it is there."""
    system, location = _locate(spark, path)
    if not system.mkdirs(location):
        raise OSError("the file system refused")


@os_errors()
def list_names(spark: SparkSession, folder: str) -> list[str]:
    """The names in a folder, sorted, hidden ones included."""
    system, location = _locate(spark, folder)
    return sorted(status.getPath().getName() for status in system.listStatus(location))


@os_errors()
def matches(spark: SparkSession, pattern: str) -> list[str]:
    """The qualified path itself if it exists, or else what it matches as a glob."""
    system, location = _locate(spark, pattern)
    if system.exists(location):
        return [location.toString()]
    return sorted(status.getPath().toString() for status in system.globStatus(location) or ())


@os_errors()
def read_bytes(spark: SparkSession, path: str, limit: int | None = None) -> bytes:
    """A small file, or the first `limit` bytes of any."""
    system, location = _locate(spark, path)
    with closing(system.open(location)) as stream:
        return bytes(stream.readAllBytes() if limit is None else stream.readNBytes(limit))


@os_errors()
def write_bytes(spark: SparkSession, path: str, data: bytes) -> None:
    """Create or overwrite a file, and the folders above it. Not atomic: write, then rename."""
    system, location = _locate(spark, path)
    with closing(system.create(location, True)) as stream:
        for start in range(0, len(data), _BUFFER_BYTES):
            stream.write(bytearray(data[start : start + _BUFFER_BYTES]))


def read_text(spark: SparkSession, path: str) -> str:
    return read_bytes(spark, path).decode()


def write_text(spark: SparkSession, path: str, text: str) -> None:
    write_bytes(spark, path, text.encode())


@os_errors()
def concatenate(spark: SparkSession, parts: Sequence[str], path: str, gzip: bool = False) -> None:
    """Stream parts into one file, undoing any compression that the cluster gave them."""
    jvm, configuration = _java(spark)
    codecs = jvm.org.apache.hadoop.io.compress.CompressionCodecFactory(configuration)
    copy = jvm.org.apache.hadoop.io.IOUtils.copyBytes
    system, location = _locate(spark, path)
    file = system.create(location, True)
    with closing(jvm.java.util.zip.GZIPOutputStream(file, _BUFFER_BYTES) if gzip else file) as out:
        for part in parts:
            system, location = _locate(spark, part)
            codec, stored = codecs.getCodec(location), system.open(location)
            with closing(stored if codec is None else codec.createInputStream(stored)) as stream:
                copy(stream, out, _BUFFER_BYTES)


@os_errors()
def rename(spark: SparkSession, source: str, target: str) -> None:
    """Move a file or folder to a name that is free."""
    system, location = _locate(spark, source)
    destination = _locate(spark, target)[1]
    if system.exists(destination):  # Hadoop would move the source into a folder of that name
        raise FileExistsError(f"{target} already exists")
    if not system.rename(location, destination):
        raise OSError(f"{source} could not be renamed to {target}")


@os_errors()
def copy_permissions(spark: SparkSession, source: str, target: str) -> None:
    """From a file to a file, or a folder to a folder."""
    system, location = _locate(spark, target)
    status = system.getFileStatus(_locate(spark, source)[1])
    if status.isDirectory() == system.getFileStatus(location).isDirectory():
        system.setPermission(location, status.getPermission())


@os_errors()
def delete(spark: SparkSession, path: str) -> None:
    """Remove a file or a whole folder, if it is there."""
    system, location = _locate(spark, path)
    if not system.delete(location, True) and system.exists(location):
        raise OSError(f"{path} could not be deleted")


def _java(spark: SparkSession) -> tuple[Any, Any]:
    """The JVM, and Hadoop's configuration with the session's own settings in it."""
    return spark._jvm, spark._jsparkSession.sessionState().newHadoopConf()


def _locate(spark: SparkSession, path: str) -> tuple[Any, Any]:
    jvm, configuration = _java(spark)
    make_path = getattr(jvm, "org.apache.hadoop.fs.Path")
    try:
        # Given in three parts, a name with a colon is not taken for a scheme.
        location = make_path(path) if has_scheme(path) else make_path(None, None, path)
        system = location.getFileSystem(configuration)
        location = system.makeQualified(location)
    except Exception as error:
        if chain := _causes(error):
            raise InputError(f"{path}: {_message(chain[-1])}") from None
        raise
    if system.getClass().getName().endswith("LocalFileSystem"):
        system = system.getRawFileSystem()  # which leaves no .crc files about
    return system, location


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
