"""Open a file, whatever its compression."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.runtime.filesystem import FileSystem

STDIN = "-"

_MAGIC_BYTES = 10
_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x93NUMPY": "a numpy file. Only vectors are read so, from one uncompressed file *.npy",
    b"ARROW1": "an Arrow file. Save it as Parquet, or pass the table to mpc_cc.cluster",
    b"Obj\x01": "an Avro file. Save it as Parquet, or pass a Spark DataFrame",
    b"SQLite f": "a database. Export the table as CSV or Parquet",
    b"%PDF-": "a PDF document",
}


class Opened(NamedTuple):
    stream: Any  # of uncompressed bytes
    compression: str | None
    is_parquet: bool
    stored: Any  # the bytes as they are stored


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def display_name(path: str) -> str:
    return "stdin" if path == STDIN else path


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the faults of a file and its decompression into messages."""
    try:
        yield
    except EOFError:
        raise InputError(f"{name}: the compressed file is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or truncated ({error})"
        raise InputError(f"{name}: cannot be read: {cause}") from None


@contextmanager
def open_file(system: FileSystem, path: str) -> Iterator[Opened]:
    """Reads from the start exactly once, so that pipes work."""
    name = display_name(path)
    try:
        file = nullcontext(sys.stdin.buffer) if path == STDIN else system.open(path)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
    with reading(name), file as raw:
        yield unpack(raw, name)


def unpack(raw: Any, name: str) -> Opened:
    """Go by a file's first bytes, not by its name."""
    magic, stream = peek(raw, _MAGIC_BYTES)
    compression = None
    if magic.startswith(b"\x1f\x8b"):
        compression, stream = "gzip", gzip.GzipFile(fileobj=stream)
    elif magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        compression, stream = "bzip2", bz2.BZ2File(stream)
    elif magic.startswith(b"\xfd7zXZ"):
        compression, stream = "xz", lzma.LZMAFile(stream)  # noqa: SIM115
    elif magic.startswith(b"\x28\xb5\x2f\xfd"):
        compression, stream = "zstd", pa.CompressedInputStream(stream, "zstd")
    if compression:
        magic, stream = peek(stream, _MAGIC_BYTES)
    for start, kind in _UNREADABLE.items():
        if magic.startswith(start):
            raise InputError(f"{name}: this is {kind}")
    # An id may begin with PAR1 too, but no control byte follows it.
    is_parquet = magic[:4] == b"PAR1" and magic[4:5] not in _TEXT_BYTES
    return Opened(stream, compression, is_parquet, raw)


_TEXT_BYTES = {bytes([byte]) for byte in (9, *range(32, 127))}


def peek(stream: Any, count: int) -> tuple[bytes, Any]:
    """The first bytes, and a stream that still starts with them."""
    start = b""
    while len(start) < count and (more := stream.read(count - len(start))):
        start += more
    return start, _Rewound(start, stream)


class _Rewound(io.RawIOBase):
    def __init__(self, start: bytes, rest: Any) -> None:
        self._start, self._rest = start, rest

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            start, self._start = self._start, b""
            return start + self._rest.read()
        start, self._start = self._start[:size], self._start[size:]
        return start + self._rest.read(size - len(start)) if len(start) < size else start
