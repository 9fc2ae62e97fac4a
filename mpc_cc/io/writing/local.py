"""Outputs of the embedded engine: one local file each."""

import glob
import os
from collections.abc import Iterable
from itertools import chain

import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.hadoop import has_scheme, local_path
from mpc_cc.io.writing.files import LocalPlace
from mpc_cc.io.writing.formats import separator
from mpc_cc.io.writing.lines import Lines
from mpc_cc.io.writing.outputs import Outputs, write_chunks
from mpc_cc.io.writing.place import Place
from mpc_cc.io.writing.streams import Stream, is_stream


class LocalOutputs(Outputs):
    def table(
        self, data: Iterable[pa.Table], path: str | None, format: str, for_people: bool = False
    ) -> None:
        """Stage one or more tables of one schema, in order."""
        with self._staging(path, format) as place:
            if format == "parquet":
                _write_parquet(place, data)
            else:
                lines = Lines(format, separator(path), for_people)
                runs = (lines.encode(table, first=index == 0) for index, table in enumerate(data))
                write_chunks(place, chain.from_iterable(runs))

    def _place(self, path: str | None) -> Place:
        if path is None or is_stream(path):
            return Stream(path)
        local = local_path(path) if has_scheme(path) else path
        if local is None:
            raise InputError(f"{path}: the embedded engine writes local files; use --engine spark")
        return LocalPlace(path, local)

    def _matches(self, pattern: str) -> list[str]:
        pattern = local_path(pattern) or pattern
        found = [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True)
        return [os.path.realpath(path) for path in found]


def _write_parquet(place: Place, data: Iterable[pa.Table]) -> None:
    import pyarrow.parquet as pq

    tables = iter(data)
    first = next(tables)
    with place.open() as file, pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], tables):
            if table.num_rows:
                writer.write_table(table)
