"""From a table's columns to checked ids and scores. Every format and engine ends here."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import (
    SMALL_OFFSETS,
    text_array,
    text_buffers,
    text_if_any,
    text_scalar,
    to_arrow,
    to_numpy,
    whole,
    widened,
)
from mpc_cc.graph.rows import Kind
from mpc_cc.io.ids import MAX_ID_BYTES, Ids, compact, is_uuid, uuid_text
from mpc_cc.io.reading.adapters.partners import SMALLEST_PADDING, lone_rows
from mpc_cc.io.reading.adapters.spreading import spread_rows
from mpc_cc.io.reading.answers import to_answers
from mpc_cc.io.reading.buckets import bucket_rows
from mpc_cc.io.reading.checks.tallies import Tally, Values
from mpc_cc.io.reading.checks.whole import tally_ignored
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.columns.cells import TOTALS
from mpc_cc.io.reading.columns.id_columns import Sources
from mpc_cc.io.reading.pairs import (
    BadRow,
    Pairs,
    first_true,
    is_text,
    join_pairs,
    one_source,
    shown,
    taken_from,
)
from mpc_cc.io.reading.profile import common_type
from mpc_cc.io.reading.scores import to_scores
from mpc_cc.spelling import option


def to_pairs(table: Mapping[int, Any], columns: Columns) -> Pairs:
    """`table` holds the used, or the needed, columns by position. Raises the first BadRow."""
    if not columns.spread:
        return _plain_pairs(table, columns)
    holders = [columns.heading.path(position)[0] for position in columns.needed]
    table, rows = spread_rows(table, columns.spread, holders)
    with taken_from(rows):
        return _plain_pairs(table, columns)


def _plain_pairs(table: Mapping[int, Any], columns: Columns) -> Pairs:
    arrays = {position: _column(table, position, columns) for position in columns.needed}
    for position in columns.floats:
        if is_text(arrays[position].type):
            arrays[position] = pc.replace_substring_regex(arrays[position], r"\.0$", "")
    try:
        pairs = _pairs_and_loops(arrays, columns)._replace(columns=columns)
    except BadRow as fault:
        if fault.row:  # a later column may have an earlier fault
            before = {i: values[: fault.row] for i, values in arrays.items()}
            _plain_pairs(before, columns)
        raise
    if columns.options.whole_records:
        pairs = pairs._replace(fields=_whole_records({**arrays, **table}, columns))
    if arrays[columns.id_columns.src].type == pa.null():
        return pairs
    types = {arrays[columns.id_columns.src].type, arrays[columns.id_columns.dst].type} - {pa.null()}
    if len(types) == 1:
        return pairs._replace(type=types.pop())
    return pairs._replace(type=common_type(types, max(pairs.src.form, pairs.dst.form)))


def _pairs_and_loops(arrays: dict[int, pa.Array], columns: Columns) -> Pairs:
    """Rows with no partner are rare, so they are looked for only once a batch shows a sign."""
    if columns.no_partner is None or columns.buckets:
        return _convert(arrays, columns)
    if not columns.no_partner:
        with suppress(BadRow):
            pairs = _convert(arrays, columns)
            tally = pairs.tally or Tally()
            is_padded = max(-tally.scores.low, tally.scores.high) >= SMALLEST_PADDING
            if not (is_padded or (tally.markers.total() and tally.scores.low <= 0)):
                return pairs

    def of_rows(flags: np.ndarray, convert: Any) -> Any:
        rows = np.flatnonzero(flags)
        with taken_from(rows):
            return convert(
                {i: values.take(to_arrow(rows)) for i, values in arrays.items()}, columns
            )

    sides = lone_rows(arrays, columns)
    pairs = of_rows(~(sides[0] | sides[1]), _convert)
    lone = [of_rows(flags, partial(_ids, side=side)) for side, flags in enumerate(sides)]
    tally = replace(pairs.tally, alone=0 if columns.spread else int((sides[0] | sides[1]).sum()))
    loops = [Pairs(ids, ids) for ids in lone if len(ids.values)]
    return join_pairs([pairs, *loops])._replace(tally=tally)


def _ids(arrays: dict[int, pa.Array], columns: Columns, side: int) -> Ids:
    id_columns, label = columns.id_columns, columns.heading.label
    position, source = id_columns.pair[side], id_columns.positions[2 + side]
    if pa.types.is_nested(kind := arrays[position].type) and len(arrays[position]):
        raise BadRow(0, columns.nested_cause(position, str(kind)))
    values = Ids(_id_values(arrays[position], label(position)))
    if side == 0 and _ends_in_totals(values.values):
        raise BadRow(len(values.values) - 1, "this looks like a row of totals. Delete it")
    if source is None:
        return one_source(values, ("left", "right")[side]) if id_columns.two_tables else values
    if id_columns.sources == Sources.CERTAIN:
        return Ids(values.values, Ids(_id_values(arrays[source], label(source))).text)
    text = text_if_any(arrays[source])  # A column that is only a guess refuses no row.
    if text is None:
        return one_source(values, "")
    return Ids(values.values, pc.coalesce(text, text_scalar("")))


def _ends_in_totals(ids: Any) -> bool:
    """A spreadsheet's last row, below ids that are integers."""
    if isinstance(ids, np.ndarray) or len(ids) < 2:
        return False
    last = ids[-1].as_buffer().to_pybytes().decode(errors="replace")
    return last in TOTALS and isinstance(compact(ids[:-1]), np.ndarray)


def _convert(arrays: dict[int, pa.Array], columns: Columns) -> Pairs:
    id_columns, label, tally = columns.id_columns, columns.heading.label, Tally()
    src = _ids(arrays, columns, 0)
    if columns.buckets:
        rows, hashes = bucket_rows([arrays[i] for i in columns.buckets], columns.has_band)
        tally.count_invisible(src.values)
        src = src.take(rows)
        return Pairs(src, src, hashes, kind=Kind.BUCKETS, tally=tally)
    dst = src if id_columns.dst == id_columns.src else _ids(arrays, columns, 1)
    for side, ids in enumerate((src, dst) if columns.no_partner is not None else ()):
        tally.count_markers(side, ids.values)
        tally.count_invisible(ids.values)
    if columns.score is None:
        tally.values = {label(i): tally_ignored(arrays[i], i, columns) for i in columns.checked}
        return Pairs(src, dst, fields=_fields(arrays, columns), tally=tally)
    if columns.options.is_labels:
        answers = to_answers(arrays[columns.score], label(columns.score))
        return Pairs(src, dst, answers, kind=columns.kind)
    scores, kind = to_scores(arrays[columns.score], label(columns.score), columns)
    tally.scores = Values(scores.min(initial=np.inf), scores.max(initial=-np.inf))
    return Pairs(src, dst, scores, kind=kind, tally=tally)


def _whole_records(arrays: Mapping[int, Any], columns: Columns) -> pa.Table:
    labels = [columns.heading.label(position) for position in columns.fields]
    labels[columns.id_columns.src] = columns.heading.names[columns.id_columns.src] or "id"
    labels = [f"{name}_{i + 1}" if name in labels[:i] else name for i, name in enumerate(labels)]
    return pa.Table.from_arrays([arrays[position] for position in columns.fields], labels)


def _fields(arrays: dict[int, pa.Array], columns: Columns) -> pa.Table | None:
    """As text. A column that has none, such as one of vectors, is left out."""
    texts: dict[str, pa.Array] = {}
    for position in () if columns.options.whole_records else columns.fields:
        label, text = columns.heading.label(position), text_if_any(arrays[position])
        if text is not None:
            texts.setdefault(label, text)
        elif columns.options.one_per is not None and not texts:
            raise BadRow(0, f"{option('one_per')} needs numbers or text in column {label}")
    return pa.Table.from_arrays(list(texts.values()), list(texts)) if texts else None


def _column(table: Mapping[int, Any], position: int, columns: Columns) -> pa.Array:
    """As one array of a plain type."""
    if position not in table and position in columns.heading.folders:
        return _repeated(columns.heading.folders[position], len(next(iter(table.values()))))
    parent, fields = (position, []) if position in table else columns.heading.path(position)
    values = table[parent]
    for field in fields:
        if not pa.types.is_struct(values.type) or values.type.get_field_index(field) < 0:
            raise BadRow(0, f"column {columns.heading.label(parent)} has no field {field}")
        values = pc.struct_field(values, field)
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    kind = widened(kind) if str(kind).endswith("_view") else kind
    if pa.types.is_dictionary(values.type):  # A small dictionary may stand for much text.
        wide = widened(kind)
        values = values.cast(pa.dictionary(values.type.index_type, wide)).cast(wide)
        kind = wide if values.nbytes > SMALL_OFFSETS else kind
    return whole(values if values.type == kind else values.cast(kind))


def _repeated(text: str | None, count: int) -> pa.Array:
    """The column that a folder's name stands for. A plain integer is one, as in Spark."""
    if text is None:
        return pa.nulls(count, pa.large_string())
    value = compact(text_array([text])) if text else text_array([text])
    return pa.repeat((to_arrow(value) if isinstance(value, np.ndarray) else value)[0], count)


def _id_values(values: pa.Array, label: str) -> Any:
    kind = values.type
    if len(values) == 0:
        return np.empty(0, np.int64)
    if values.null_count:
        raise BadRow(first_true(values.is_null()), f"the id in column {label} is null")
    if is_uuid(kind):
        return uuid_text(values)
    if isinstance(kind, pa.BaseExtensionType):
        return _id_values(values.storage, label)
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return to_numpy(values.cast(pa.int64()), np.int64)
    if pa.types.is_floating(kind):
        return _whole_numbers(to_numpy(values.cast(pa.float64()), np.float64), kind, label)
    if pa.types.is_nested(kind) or pa.types.is_boolean(kind) or pa.types.is_duration(kind):
        raise BadRow(0, f"column {label} holds {kind} values, and ids are integers or strings")
    text = values.cast(pa.large_binary() if "binary" in str(kind) else pa.large_string())
    text = text.view(pa.large_string())
    _check_text(text, label, may_hold_nul=not is_text(kind))
    return compact(text)


def _whole_numbers(numbers: np.ndarray, kind: pa.DataType, label: str) -> np.ndarray:
    exact_below = 2.0 ** {16: 11, 32: 24, 64: 53}[kind.bit_width]
    bad = ~(np.abs(numbers) < exact_below) | (numbers != np.floor(numbers))
    if bad.any():
        row = int(bad.argmax())
        if np.isnan(numbers[row]):
            raise BadRow(row, f"the id in column {label} is null (NaN)")
        raise BadRow(
            row,
            f"the id {shown(numbers[row])} in column {label} is a float that is no exact "
            "integer. Store ids as integers or strings",
        )
    return numbers.astype(np.int64)


def _check_text(text: pa.Array, label: str, may_hold_nul: bool) -> None:
    offsets, data = text_buffers(text)
    lengths = np.diff(offsets)
    if lengths.min() == 0:
        raise BadRow(int(lengths.argmin()), f"the id in column {label} is empty (null)")
    if lengths.max() > MAX_ID_BYTES:
        row = int((lengths > MAX_ID_BYTES).argmax())
        cause = f"has {lengths[row]:,} bytes, and the limit is {MAX_ID_BYTES:,}"
        raise BadRow(row, f"the id in column {label} {cause}")
    used = data[offsets[0] : offsets[-1]]
    if not may_hold_nul and used.min() == 0:
        row = int(np.searchsorted(offsets, offsets[0] + used.argmin(), "right")) - 1
        raise BadRow(row, f"the id in column {label} holds a NUL character")
