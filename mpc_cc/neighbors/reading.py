"""Vectors from an array, a .npy file, or a column of a table of records."""

import io
import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import to_arrow, whole
from mpc_cc.graph.keys import ranked
from mpc_cc.io.filesystems import LocalFiles, locate
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.columns.names import Heading
from mpc_cc.io.reading.decoding.files import display_name, is_path, reading
from mpc_cc.io.reading.pairs import BadRow, Pairs, first_true, is_text, join_ids, shown
from mpc_cc.io.reading.profile import Profile, common_type
from mpc_cc.io.reading.records import streamed_records
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option


class Vectors(NamedTuple):
    values: np.ndarray  # a row for each record
    ids: dict[str, pa.Array]  # as `IdCodec.decode` gives them
    order: np.ndarray  # the rows, by their ids
    id_column: str | None = None


def is_npy(source: Any) -> bool:
    return is_path(source) and os.fspath(source).lower().endswith(".npy")


def place_of(source: Any, row: int | None = None) -> str:
    """Rows of a table in a file count from 1, as elsewhere. Those of an array are its ids."""
    name = display_name(os.fspath(source)) if is_path(source) else "the vectors"
    if row is None:
        return name
    is_table_file = is_path(source) and not is_npy(source)
    return f"{name}, row {row + 1}" if is_table_file else f"{name}, row {row} (from 0)"


def array_vectors(source: Any, is_stated: bool) -> Vectors:
    """Unless the user has stated that they are vectors, they must look like nothing else."""
    values, place = _load(source) if is_path(source) else _as_array(source), place_of(source)
    if values.ndim != 2 or values.dtype.kind not in "fiub" or not values.size:
        raise InputError(
            f"{place}: expected numbers in the shape (records, dimensions), and found "
            f"{values.dtype} in the shape {values.shape}. For a column of a table, pass "
            + option("vectors", like="COLUMN")
        )
    corner = values[:64, :64]
    is_symmetric = 1 < len(values) == values.shape[1] and np.allclose(corner, corner.T, atol=1e-3)
    if not is_stated and (is_symmetric or values.dtype.kind != "f"):
        raise InputError(
            f"{place}: this may be a matrix or a list of pairs. For those, load it and call "
            f"mpc_cc.cluster. If its rows are vectors, pass {option('metric', 'cosine')}"
        )
    rows = np.arange(len(values))
    return Vectors(values, {"id": to_arrow(rows)}, rows)


def column_vectors(source: Any, options: InputOptions) -> Vectors:
    blocks: list[np.ndarray] = []
    batches: list[Pairs] = []
    for pairs in streamed_records(source, replace(options.for_records, whole_records=True)):
        if pairs.size:
            try:
                width = blocks[0].shape[1] if blocks else None
                blocks.append(_matrix(_column(pairs, options.vectors, place_of(source)), width))
            except BadRow as fault:
                place = place_of(source, sum(map(len, blocks)) + fault.row)
                raise InputError(f"{place}: {fault.cause}") from None
            batches.append(pairs._replace(fields=None))
    if not batches:
        raise InputError(f"{place_of(source)}: the input is empty: it lists no records")
    return named(_stacked(blocks), batches)


def named(values: np.ndarray, batches: list[Pairs]) -> Vectors:
    """With the ids of these records, which are in the order of the vectors."""
    profile = Profile()
    for pairs in batches:
        profile.count(pairs)
    assert profile.columns is not None
    heading, position = profile.columns.heading, profile.columns.id_columns.src
    codec = IdCodec(profile.form, common_type(profile.types, profile.form), profile.has_sources)
    keys = codec.encode(join_ids([pairs.src for pairs in batches]))
    distinct, ranks = ranked(keys)
    if len(distinct) < len(ranks):
        repeated = codec.to_python(distinct.take(np.bincount(ranks).argmax(0, keepdims=True)))[0]
        raise heading.fault(
            f"the id {shown(repeated)} names several vectors, in column {heading.label(position)}. "
            f"Add a column id that tells them apart, or pass {option('id_column', like='COLUMN')}"
        )
    return Vectors(values, codec.decode(keys, "id"), np.argsort(ranks), heading.label(position))


def _load(name: Any) -> np.ndarray:
    """A file on this machine is mapped, not copied. Pickles are never loaded."""
    system, path = locate(os.fspath(name))
    with reading(os.fspath(name)):
        try:
            if isinstance(system, LocalFiles):
                return np.asarray(np.lib.format.open_memmap(path, "r"))
            with system.open(path) as file:
                return np.lib.format.read_array(io.BufferedReader(file), allow_pickle=False)
        except ValueError as error:
            raise InputError(f"{name}: not a .npy file of numbers, or damaged ({error})") from None


def _as_array(source: Any) -> np.ndarray:
    if hasattr(source, "toarray"):
        raise InputError("the vectors are sparse. Pass them to mpc_cc.CorrelationClustering")
    try:
        values = np.asarray(source)
        return np.array(values.tolist(), float) if values.dtype == object else values
    except (ValueError, TypeError):
        widths = [np.size(vector) for vector in source]
        for row in np.flatnonzero(np.not_equal(widths, widths[0])).tolist():
            raise InputError(
                f"{place_of(source, row)}: {_ragged(widths[row], widths[0])}"
            ) from None
        return np.asarray(source, object)


def _column(pairs: Pairs, wanted: Any, place: str) -> pa.Array:
    assert pairs.fields is not None
    position = Heading(pairs.fields.column_names, place).require(wanted, "vectors")
    values = whole(pairs.fields.column(position))
    return getattr(values, "storage", values)


def _matrix(lists: pa.Array, width: int | None) -> np.ndarray:
    if is_text(lists.type):  # [0.1, 0.2] in a cell of CSV
        lists = pc.split_pattern_regex(pc.utf8_trim(lists, "[]() \n"), r"\s*,\s*|\s+")
    if lists.null_count:
        raise BadRow(first_true(lists.is_null()), "the vector is null. Drop that record")
    if "list" not in str(lists.type).partition("<")[0]:
        raise BadRow(0, f"the vectors' column holds {lists.type} values, and not lists of numbers")
    widths, numbers = np.asarray(pc.list_value_length(lists)), lists.flatten()
    width = width or int(np.bincount(widths).argmax()) or 1
    for row in np.flatnonzero(widths != width)[:1].tolist():
        raise BadRow(row, _ragged(widths[row], width))
    try:
        numbers = numbers if pa.types.is_floating(numbers.type) else numbers.cast(pa.float64())
    except pa.ArrowException as error:
        raise BadRow(0, f"the vectors from here on are not all numbers ({error})") from None
    return np.array(numbers.to_numpy(zero_copy_only=False)).reshape(-1, width)  # Null is NaN.


def _ragged(found: int, expected: int) -> str:
    return f"the vector has {found:,} number(s), and others have {expected:,}"


def _stacked(blocks: list[np.ndarray]) -> np.ndarray:
    """Each block is freed as it is copied, so that the vectors are never held twice."""
    stop, dtype = sum(map(len, blocks)), np.result_type(*{block.dtype for block in blocks})
    values = np.empty((stop, blocks[0].shape[1]), dtype)
    while blocks:
        start = stop - len(blocks[-1])
        values[start:stop], stop = blocks.pop(), start
    return values
