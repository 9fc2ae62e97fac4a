"""All the outputs of one run, published together when the run has succeeded."""

import gzip
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any, TypeVar

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import LocalFiles, locate
from mpc_cc.io.listing import list_files, would_read
from mpc_cc.io.writing.answered import refuse_answers
from mpc_cc.io.writing.files import LocalPlace, RemotePlace
from mpc_cc.io.writing.formats import is_gzip, separator
from mpc_cc.io.writing.lines import Lines
from mpc_cc.io.writing.place import Place
from mpc_cc.io.writing.streams import Stream, is_stream
from mpc_cc.mpc.collection import is_lost
from mpc_cc.mpc.spark.catalog import is_table
from mpc_cc.mpc.spark.hadoop import HadoopFiles
from mpc_cc.runtime.filesystem import FileSystem
from mpc_cc.spelling import option

_Self = TypeVar("_Self", bound="Outputs")


class Outputs(ABC):
    """A context manager. A path of None or "-" is standard output."""

    def __init__(self, spark: Any, reader: Any) -> None:
        self._spark = spark  # through which the outputs are written
        self._reader = reader  # through which the inputs are read
        self._checked: list[Place] = []
        self._staged: list[Place] = []
        self._input_files: dict[str, list[str]] = {}

    def check(
        self,
        path: str | None,
        inputs: Iterable[str | None] = (),
        format: str | None = None,
        for_questions: bool = False,
    ) -> None:
        """Refuse, before the work is done, an output that could not or should not be written.

        `inputs` are files, folders or globs.
        """
        place = self._usable_place(path, format)
        _refuse_twice(place, self._checked)
        self._checked.append(place)
        if isinstance(place, Stream):
            return
        written = place.identity
        if self._is_folder(format):
            written += "/part-00000.parquet"
        for source in inputs:
            if source is not None and source != "-":
                self._refuse_overlap(place, written, os.fspath(source))
        self._refuse_answers(place, for_questions)

    def check_apart_from(self, checkpoint: str) -> None:
        """Refuse a checkpoint that would stand in the way of an output that has been checked."""
        system, path = locate(checkpoint, self._spark)
        for place in self._checked:
            if _inside(system.identity(path) + "/", place.identity):
                raise InputError(
                    f"the checkpoint {checkpoint} is inside the output {place.name}; "
                    "name a folder elsewhere"
                )

    @abstractmethod
    def table(self, data: Any, path: str | None, format: str, for_people: bool = False) -> None:
        """Stage one or more tables of one schema, in order. `for_people` defuses CSV formulas."""

    def text(self, string: str, path: str | None) -> None:
        """Stage a small file of text."""
        with self._staging(path, "text") as place:
            write_chunks(place, [string.encode(errors="backslashreplace")])

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                self._publish()
        finally:
            for place in self._staged:
                with suppress(OSError):
                    place.clean()
            self._checked, self._staged = [], []

    def _refuse_answers(self, place: Place, for_questions: bool = False) -> None:
        if is_table(place.name):
            place.check(None, True)
        elif not isinstance(place, Stream):
            refuse_answers(*locate(place.name, self._spark), place.name, for_questions)

    def _is_folder(self, format: str | None) -> bool:
        return self._spark is not None and format in (None, "parquet")

    def _place(self, name: str | None) -> Place:
        if name is None or is_stream(name):
            return Stream(name)
        if is_table(name):
            if self._spark is None:
                way = f"Pass {option('engine', 'spark')}"
                raise InputError(f"{name}: only Spark writes tables. {way}")
            return self._table(name)
        system, path = locate(name, self._spark)
        if isinstance(system, LocalFiles):
            return LocalPlace(name, path)
        return RemotePlace(name, system, system.identity(path).rstrip("/"))

    def _table(self, name: str) -> Place:
        from mpc_cc.io.writing.table import TablePlace

        return TablePlace(name, self._reader)

    def _refuse_overlap(self, place: Place, written: str, source: str) -> None:
        """`written` is a file that the output is, or will hold."""
        if is_table(source) or is_table(place.name):
            if is_table(source) and self._reader and self._table(source).identity == place.identity:
                raise InputError(f"the output {place.name} would replace the input {source}")
            return
        system, path = locate(source, self._reader)
        if source not in self._input_files:
            self._input_files[source] = _identities(system, path)
        for file in self._input_files[source]:
            if file == place.identity or _inside(file, place.identity):
                raise InputError(f"the output {place.name} would replace the input {source}")
        if would_read(system, path, written):
            raise InputError(
                f"the output {place.name} is inside the input {source}, "
                "where the next run would read it; write it elsewhere"
            )

    def _usable_place(self, path: str | None, format: str | None) -> Place:
        path = None if path is None else os.fspath(path)
        if path == "" or "\0" in str(path):
            raise InputError(f"{path!r} cannot be the name of an output")
        place = self._place(path)
        place.check(format, self._is_folder(format))
        return place

    @contextmanager
    def _staging(self, path: str | None, format: str) -> Iterator[Place]:
        place = self._usable_place(path, format)
        _refuse_twice(place, self._staged)
        try:
            with _naming(place):
                yield place
        except BaseException:
            with suppress(OSError):
                place.clean()
            raise
        self._staged.append(place)

    def _publish(self) -> None:
        """Streams go first: they fail most, and cannot be taken back."""
        for place in self._staged:  # A form may have been filled in while the job ran.
            self._refuse_answers(place)
        reader_left = None
        begun: list[Place] = []
        in_order = sorted(self._staged, key=lambda it: (not isinstance(it, Stream), it.is_final))
        try:
            for place in in_order:
                begun.append(place)
                try:
                    with _naming(place):
                        place.publish()
                except BrokenPipeError as error:  # as with `| head`; the files are still wanted
                    reader_left = error
        except BaseException:
            for place in reversed(begun):
                try:
                    place.withdraw()
                except OSError:  # its staging folder may hold the only copy of the earlier output
                    self._staged.remove(place)
            raise
        if reader_left:
            raise reader_left


class LocalOutputs(Outputs):
    """Those of the embedded engine: one file each."""

    def __init__(self, reader: Any = None) -> None:
        super().__init__(None, reader)

    def table(
        self, data: Iterable[pa.Table], path: str | None, format: str, for_people: bool = False
    ) -> None:
        with self._staging(path, format) as place:
            if format == "parquet":
                _write_parquet(place, data)
            else:
                lines = Lines(format, separator(path), for_people)
                runs = (lines.encode(table, first=index == 0) for index, table in enumerate(data))
                write_chunks(place, chain.from_iterable(runs))


def _write_parquet(place: Place, data: Iterable[pa.Table]) -> None:
    import pyarrow.parquet as pq

    tables = iter(data)
    first = next(tables)
    with place.open() as file, pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], tables):
            if table.num_rows:
                writer.write_table(table)


def write_chunks(place: Place, chunks: Iterable[bytes]) -> None:
    with place.open() as file:
        if is_gzip(place.name):
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as compressed:
                compressed.writelines(chunks)
        else:
            for chunk in chunks:
                file.write(chunk)


@contextmanager
def _naming(place: Place) -> Iterator[None]:
    """Make a failure name the output, not its staging file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {place.name}: {error.strerror or error}") from error
    except Exception as error:
        if not is_lost(error):
            raise
        raise OSError(f"cannot write {place.name}: executors lost the result; run again") from error


def _refuse_twice(place: Place, others: list[Place]) -> None:
    for other in others:
        if other.identity == place.identity and not place.may_share(other):
            raise InputError(f"two outputs would go to {place.name}; give each its own name")
        if _inside(place.identity, other.identity) or _inside(other.identity, place.identity):
            raise InputError(f"the outputs {other.name} and {place.name} lie one inside the other")


def _identities(system: FileSystem, path: str) -> list[str]:
    try:
        files = list_files(system, path).files
    except InputError:  # The reader will say why.
        return []
    if isinstance(system, HadoopFiles):  # which has named them in full
        return [file.path for file in files]
    return [system.identity(file.path) for file in files]


def _inside(path: str, folder: str) -> bool:
    return path.startswith((folder + "/", folder + os.sep))
