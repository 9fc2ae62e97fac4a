"""Outputs of the embedded engine: one file each."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import pyarrow as pa

from mpc_cc.io.writing.formats import separator
from mpc_cc.io.writing.lines import Lines
from mpc_cc.io.writing.outputs import Outputs, write_chunks
from mpc_cc.io.writing.place import Place


class LocalOutputs(Outputs):
    def __init__(self, reader: Any = None) -> None:
        """`reader` is the Spark session that reads the inputs, if one does."""
        super().__init__()
        self._reader = reader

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


def _write_parquet(place: Place, data: Iterable[pa.Table]) -> None:
    import pyarrow.parquet as pq

    tables = iter(data)
    first = next(tables)
    with place.open() as file, pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], tables):
            if table.num_rows:
                writer.write_table(table)
