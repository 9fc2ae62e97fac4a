"""Give each record in a row's list a row of its own, so that the reader sees a plain table."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import to_arrow, whole, widened
from mpc_cc.io.reading.buckets import flattened
from mpc_cc.io.reading.columns.cells import SEQUENCES, as_text, items_of
from mpc_cc.io.reading.columns.choice import Origin, Spread
from mpc_cc.io.reading.pairs import BadRow, shown


def spread_rows(
    table: Mapping[int, Any], spread: Spread, wanted: Iterable[int]
) -> tuple[dict[int, pa.Array], np.ndarray]:
    """The wanted columns of the spread table, and the row that each of its rows came from."""
    owners, members = _items(table, spread.origins[spread.members])
    count = len(next(iter(table.values())))
    alone = np.setdiff1d(np.arange(0 if spread.is_bucket else count), owners)
    rows, columns = np.append(owners, alone), {}
    for position in set(wanted) & set(range(len(spread.origins))):
        origin = spread.origins[position]
        if not origin.is_list and len(origin.columns) == 1:
            columns[position] = _array(table[origin.columns[0]]).take(to_arrow(rows))
            continue
        found, values = (owners, members) if position == spread.members else _items(table, origin)
        uneven = np.bincount(found, minlength=count) != np.bincount(owners, minlength=count)
        if uneven.any():
            raise BadRow(uneven.argmax(), "the lists in this row differ in length")
        columns[position] = pa.concat_arrays([values, pa.nulls(len(alone), values.type)])
    return columns, rows


def field_of(item: Any, field: Any) -> Any:
    if isinstance(item, dict):
        return item.get(field)
    parts = list(item) if isinstance(item, SEQUENCES) else [item]
    return parts[field or 0] if not isinstance(field, str) and (field or 0) < len(parts) else None


def _items(table: Mapping[int, Any], origin: Origin) -> tuple[np.ndarray, pa.Array]:
    """Each item's row, and its value."""
    cells, width = table[origin.columns[0]], len(origin.columns)
    if not origin.is_list:
        parts = [_array(table[i]) for i in origin.columns]
        if len({part.type for part in parts}) > 1:
            parts = [part.cast(pa.large_string()) for part in parts]
        order = np.arange(width * len(cells)).reshape(width, -1).T.ravel()
        return order % max(1, len(cells)), pa.concat_arrays(parts).take(to_arrow(order))
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        is_list = "list" in str(cells.type).partition("<")[0]
        if is_list and not isinstance(origin.field, int):
            owners, _, items = flattened(whole(cells))
            return owners, _array(pc.struct_field(items, origin.field) if origin.field else items)
        cells = cells.to_pylist()
    lengths, values = [], []
    for row, cell in enumerate(cells):
        if (listed := items_of(cell, origin.separator)) is None:
            raise BadRow(row, f"expected a list, as in the first rows, and found {shown(cell)}")
        lengths.append(len(listed))
        values += [field_of(item, origin.field) for item in listed]
    return np.repeat(np.arange(len(lengths)), lengths), _array(values)


def _array(values: Any) -> pa.Array:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return whole(values.cast(widened(values.type)) if "_view" in str(values.type) else values)
    try:
        return whole(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array([as_text(value) or None for value in values], pa.string())
