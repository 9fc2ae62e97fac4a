"""The rows of a checkpoint as a Parquet table, which the ordinary reader takes for pairs."""

from typing import Any

import numpy as np
import pyarrow as pa

from mpc_cc.graph.rows import Rows
from mpc_cc.io.buffers import to_arrow
from mpc_cc.options.reading import InputOptions

SAVED_ROWS = InputOptions(format="parquet", src="vertex", dst="label")


def saved_table(columns: list[np.ndarray]) -> pa.Table:
    return pa.Table.from_arrays([to_arrow(column) for column in columns], ["vertex", "label"])


def saved_batch(rows: Rows) -> dict[str, tuple[Any, ...]]:
    """Rows that are not integers are left out, so that they fail their checksum."""
    plain = isinstance(rows.src, np.ndarray)
    columns = (rows.src, rows.dst) if plain else np.empty((2, 0), np.int64)
    return {"rows": tuple(np.array(column) for column in columns)}
