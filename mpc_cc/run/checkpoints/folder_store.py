"""A checkpoint folder on any file system, for any backend. Its rows are plain Parquet."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import to_arrow, to_numpy, whole
from mpc_cc.io.filesystems import hadoop_uri, literal_uri, locate
from mpc_cc.io.listing import list_files, would_read
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.writing import outputs_on
from mpc_cc.io.writing.outputs import Outputs
from mpc_cc.mpc.collection import LOCAL, Backend, Collection
from mpc_cc.mpc.engine import Batch, Engine, Held
from mpc_cc.mpc.spark.catalog import PARQUET_FAULT, is_table
from mpc_cc.run.request import Request

COLUMNS = ["vertex", "label"]


def check_checkpoint(request: Request, spark: Any = None) -> None:
    """Refuse a checkpoint whose files the next run would take for input."""
    folder, reading = request.options.checkpoint, request.reading
    if folder is None:
        return
    rows = "refined-even.parquet" + ("/part-00000.parquet" if spark else "")
    system, path = locate(folder, spark)
    files = [f"{system.identity(path)}/{name}" for name in ("manifest.json", rows)]
    labels = reading.labels if isinstance(reading.labels, list) else [reading.labels]
    sources = (request.edges, reading.vertices, reading.initial, *labels)
    for source in map(
        os.fsdecode, (each for each in sources if is_path(each) and not is_table(each))
    ):
        if any(would_read(*locate(source, spark), file) for file in files):
            raise InputError(
                f"the checkpoint {folder} is inside the input {source}, "
                "where a resumed run would read it; name a folder elsewhere"
            )


class FolderStore:
    def __init__(self, folder: str, backend: Backend, engine: Engine) -> None:
        self._backend, self._engine = backend, engine
        self._system, self._folder = locate(folder, backend.spark)
        try:
            self._system.make_folder(self._folder)
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"cannot make the checkpoint {folder}: {cause}") from None

    def names(self) -> list[str]:
        return sorted(self._system.entries(self._folder))

    def read_text(self, name: str) -> str:
        with self._system.open(self._own_path(name)) as file:
            return file.read().decode()

    def write_text(self, name: str, text: str) -> None:
        with self._outputs() as outputs:
            outputs.text(text, self._path(name))

    def write_rows(self, name: str, rows: Held) -> None:
        with self._outputs() as outputs:
            outputs.table(self._engine.collection(rows).map(_as_table), self._path(name), "parquet")

    def read_rows(self, name: str) -> Collection[Batch]:
        """One file, or a folder of parts. Rows that have changed will fail their checksum."""
        path, backend = self._own_path(name), self._backend
        files = list_files(self._system, path).files
        try:
            if backend is LOCAL:
                return LOCAL.spread([self._file_rows(file.path) for file in files])
            return _spark_rows(backend, path)
        except Exception as error:
            if backend is not LOCAL and not PARQUET_FAULT.search(str(error)):
                raise
            raise InputError(f"{path}: cannot be read as Parquet") from None

    def _file_rows(self, path: str) -> Batch:
        import pyarrow.parquet as pq

        with self._system.open(path) as file:
            return _as_batch(pq.ParquetFile(file).read(COLUMNS))

    def _own_path(self, name: str) -> str:
        """As the folder's file system spells it."""
        return f"{self._folder.rstrip('/')}/{name}"

    def _path(self, name: str) -> str:
        """As the writers spell it. On Spark, a plain path would be on fs.defaultFS."""
        return self._own_path(name) if self._backend is LOCAL else hadoop_uri(self._own_path(name))

    def _outputs(self) -> Outputs:
        return outputs_on(self._backend.spark)


def _spark_rows(backend: Any, path: str) -> Collection[Batch]:
    frame = backend.spark.read.schema("vertex long, label long").parquet(literal_uri(path))
    rows, _ = backend.scan(frame, _joined_batches, dict)
    return backend.union([rows, backend.spread(list(_joined_batches([])))])  # never of no batch


def _joined_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[Batch]:
    tables = [pa.Table.from_batches([batch]) for batch in batches]
    yield _as_batch(pa.concat_tables(tables) if tables else _as_table(np.empty((2, 0), np.int64)))


def _as_table(columns: Iterable[np.ndarray]) -> pa.Table:
    return pa.Table.from_arrays([to_arrow(column) for column in columns], COLUMNS)


def _as_batch(table: pa.Table) -> Batch:
    columns = (
        whole(column).cast(pa.int64()) for column in table.drop_null().select(COLUMNS).columns
    )
    return {"rows": tuple(np.array(to_numpy(column, np.int64)) for column in columns)}
