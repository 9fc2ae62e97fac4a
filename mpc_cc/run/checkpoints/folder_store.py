"""A checkpoint folder on any file system, as the embedded engine writes and reads it."""

import os
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import locate
from mpc_cc.io.listing import would_read
from mpc_cc.io.reading import read_local
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.io.writing.outputs import Outputs
from mpc_cc.mpc.engine import Held
from mpc_cc.run.checkpoints.saved_rows import SAVED_ROWS, saved_batch, saved_table
from mpc_cc.run.request import Request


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
    for source in map(os.fsdecode, filter(is_path, sources)):
        if any(would_read(*locate(source, spark), file) for file in files):
            raise InputError(
                f"the checkpoint {folder} is inside the input {source}, "
                "where a resumed run would read it; name a folder elsewhere"
            )


class FolderStore:
    def __init__(self, folder: str, spark: Any = None) -> None:
        self._system, self._folder = locate(folder, spark)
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
            outputs.table(self._tables(rows), self._path(name), "parquet")

    def read_rows(self, name: str) -> Any:
        return [saved_batch(read_local(self._path(name), SAVED_ROWS, lambda notice: None).rows)]

    def _own_path(self, name: str) -> str:
        """As the folder's file system spells it."""
        return f"{self._folder.rstrip('/')}/{name}"

    def _path(self, name: str) -> str:
        """As the engine's readers and writers spell it."""
        return self._own_path(name)

    def _outputs(self) -> Outputs:
        return LocalOutputs()

    def _tables(self, rows: Held) -> Any:
        return map(saved_table, rows.storage)
