"""Ids as users write them, and keys that sort as those ids do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import (
    text_buffers,
    text_from_buffers,
    text_scalar,
    to_arrow,
    to_numpy,
    whole,
)
from mpc_cc.graph.rows import Keys
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions

MAX_ID_BYTES = 10_000

_INTEGER = r"^[+-]?[0-9]+$"
_AFTER_SOURCE = "\0"  # sorts first, so that a source comes before any that it is a prefix of
_AFTER_VALUE = "|"
_ZERO_LENGTH = 50_000  # keeps every signed length at five digits
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_UUID_DASHES = [8, 12, 16, 20]  # the digits that come before each


class Form(IntEnum):
    """How ids are ordered. Each form can hold the ids of those before it."""

    INT64 = 0  # integers written in the one plain way
    INTEGER = 1  # also 007, +7, and integers of any size
    TEXT = 2


class Ids(NamedTuple):
    """A column of ids with no nulls."""

    values: Any  # an int64 numpy array, or an Arrow large_string array
    sources: pa.Array | None = None  # large_string: the data set that each record is from

    @property
    def text(self) -> pa.Array:
        if isinstance(self.values, np.ndarray):
            return to_arrow(self.values).cast(pa.large_string())
        return self.values

    @property
    def form(self) -> Form:
        """Assumes that plain integers are held as such: see `compact`."""
        if isinstance(self.values, np.ndarray):
            return Form.INT64
        for part in (self.values[:16], self.values):
            if not pc.all(pc.match_substring_regex(part, _INTEGER)).as_py():
                return Form.TEXT
        return Form.INTEGER

    def take(self, rows: np.ndarray) -> "Ids":
        positions = to_arrow(rows)
        plain = isinstance(self.values, np.ndarray)
        return Ids(
            self.values[rows] if plain else self.values.take(positions),
            None if self.sources is None else self.sources.take(positions),
        )


def compact(text: pa.Array) -> Any:
    """The ids as an int64 array if that loses nothing of how they are written, else unchanged."""
    try:
        text[:16].cast(pa.int64())  # a cast that fails is slow, so fail early
        numbers = to_numpy(text.cast(pa.int64()), np.int64)
    except pa.ArrowInvalid:
        return text
    if len(numbers) == 0:
        return numbers
    # Arrow's cast also takes 007, -0 and 0x1F. In all of those the first digit is 0.
    offsets, data = text_buffers(text)
    first = data[offsets[:-1]]
    unusual = np.flatnonzero(first <= ord("0"))
    starts = offsets[unusual]
    digit = data[starts + (first[unusual] == ord("-"))]
    padded = (digit == ord("0")) & (offsets[unusual + 1] - starts > 1)
    return text if padded.any() or (first[unusual] == ord("+")).any() else numbers


@dataclass(frozen=True)
class IdCodec:
    """Turns the ids of one input into keys, and keys back into those ids."""

    form: Form = Form.INT64
    type: pa.DataType = field(default_factory=pa.int64)  # of the decoded ids
    has_sources: bool = False
    objects: Mapping[str, Any] | None = None  # by their text: ids that Arrow cannot hold
    only_source: str | None = None  # where all records have one source, other files may omit it
    side_tables: InputOptions = field(default_factory=InputOptions)  # how to read lists of them

    @property
    def has_integer_keys(self) -> bool:
        return self.form == Form.INT64 and not self.has_sources

    @property
    def text_type(self) -> pa.DataType:
        """For ids that are made of these. Bytes need not be valid text."""
        return pa.binary() if self.type in (pa.binary(), pa.large_binary()) else pa.string()

    def encode(self, ids: Ids) -> Keys:
        """The keys of ids that all fit this form."""
        if self.has_integer_keys:
            return ids.values if isinstance(ids.values, np.ndarray) else compact(ids.values)
        keys = ids.text if self.form == Form.TEXT else _by_value(ids.text)
        if self.has_sources:
            keys = pc.binary_join_element_wise(ids.sources, keys, text_scalar(_AFTER_SOURCE))
        return keys.cast(pa.large_binary())

    def fitting(self, ids: Ids) -> np.ndarray:
        """The positions of the ids that fit this form. No other can be a vertex."""
        if self.form == Form.TEXT or isinstance(ids.values, np.ndarray):
            return np.arange(len(ids.values))
        pattern = _INTEGER if self.form == Form.INTEGER else r"^(0|-?[1-9][0-9]{0,18})$"
        rows = np.flatnonzero(to_numpy(pc.match_substring_regex(ids.values, pattern), bool))
        if self.form == Form.INTEGER:
            return rows
        keys = _by_value(ids.take(rows).values)
        low, high = _by_value(Ids(np.array([-(2**63), 2**63 - 1])).text)
        return rows[to_numpy(pc.and_(pc.greater_equal(keys, low), pc.less_equal(keys, high)), bool)]

    def decode(self, keys: Keys, name: str) -> dict[str, pa.Array]:
        """The output columns for these keys: `name`, then the source if records have one."""
        values = to_arrow(keys) if isinstance(keys, np.ndarray) else whole(keys)
        source_name = SOURCE_COLUMN if name == "id" else f"{name}_{SOURCE_COLUMN}"
        sources = {}
        if values.null_count == len(values):
            values = pa.nulls(len(values), self.type)
            if self.has_sources:
                sources[source_name] = pa.nulls(len(values), pa.string())
        elif not pa.types.is_integer(values.type):
            values = values.cast(pa.large_binary()).view(pa.large_string())
            if self.has_sources:
                source, values = _split(values, _AFTER_SOURCE)
                sources[source_name] = source.cast(pa.string())
            if self.form != Form.TEXT:
                values = _split(values, _AFTER_VALUE)[1]
        return {name: _restore(values, self.type), **sources}

    def to_python(self, keys: Keys) -> list[Any]:
        """The ids as the user's own objects; (source, id) where records have a source."""
        columns = self.decode(keys, "id")
        ids = columns["id"].to_pylist()
        if self.objects is not None:
            ids = [None if text is None else self.objects.get(text, text) for text in ids]
        if not self.has_sources:
            return ids
        sources = columns[SOURCE_COLUMN].to_pylist()
        return [None if pair[0] is None else pair for pair in zip(sources, ids)]


def encode_text(text: pa.Array | pa.ChunkedArray) -> tuple[Keys, IdCodec]:
    """Keys, in the order given, for the ids that `stream_edges` yielded."""
    values, sources = whole(text.cast(pa.large_string())), None
    if len(values) and _AFTER_SOURCE in values[0].as_py():
        sources, values = _split(values, _AFTER_SOURCE)
    ids = Ids(compact(values), sources)
    form = ids.form
    codec = IdCodec(form, pa.int64() if form == Form.INT64 else pa.string(), sources is not None)
    return codec.encode(ids), codec


def qualified_text(ids: Ids) -> pa.Array:
    """One text per record: the id, after its source and a NUL where it has a source."""
    if ids.sources is None:
        return ids.text
    return pc.binary_join_element_wise(ids.sources, ids.text, text_scalar(_AFTER_SOURCE))


def unique_text(ids: Ids) -> pa.Array:
    """One printable text per record, as Splink writes a source and an id in one column."""
    if ids.sources is None:
        return ids.text
    # Escaped, no source holds the start of the separator, so no two records share a text.
    sources = pc.replace_substring(pc.replace_substring(ids.sources, "\\", "\\\\"), "-_", "-\\_")
    return pc.binary_join_element_wise(sources, ids.text, text_scalar("-__-"))


def is_uuid(kind: pa.DataType) -> bool:
    return getattr(kind, "extension_name", None) == "arrow.uuid"


def uuid_text(uuids: pa.Array) -> pa.Array:
    """As a CSV file holds them, so that both name the same records. None may be null."""
    offsets, data = text_buffers(uuids.storage.cast(pa.large_binary()))
    data = data[offsets[0] : offsets[-1]]
    digits = _HEX_DIGITS[np.stack([data >> 4, data & 15], 1)].reshape(-1, 32)
    written = np.insert(digits, _UUID_DASHES, ord("-"), axis=1)
    return text_from_buffers(36 * np.arange(len(uuids) + 1, dtype=np.int64), written.ravel())


def _uuid_bytes(text: pa.Array) -> pa.Array:
    offsets, data = text_buffers(pc.coalesce(text.cast(pa.large_string()), text_scalar("0" * 32)))
    packed = bytes.fromhex(data[offsets[0] : offsets[-1]].tobytes().replace(b"-", b"").decode())
    buffers = [to_arrow(to_numpy(text.is_valid(), bool)).buffers()[1], pa.py_buffer(packed)]
    return pa.Array.from_buffers(pa.binary(16), len(text), buffers)


def _by_value(text: pa.Array) -> pa.Array:
    """Text that sorts as these integers do: signed length, digits, then the id as written."""
    digits = pc.ascii_ltrim(text, "+-0")
    offsets, data = text_buffers(digits)
    negative = pc.starts_with(text, "-")
    lengths = np.diff(offsets) * np.where(to_numpy(negative, bool), -1, 1)
    if lengths.min(initial=0) < 0:
        complement = text_from_buffers(offsets, ord("0") + ord("9") - data)
        digits = pc.if_else(negative, complement, digits)
    length = to_arrow(lengths + _ZERO_LENGTH).cast(pa.large_string())
    parts = (length, digits, text_scalar(_AFTER_VALUE), text)
    return pc.binary_join_element_wise(*parts, text_scalar(""))


def _split(text: pa.Array, separator: str) -> tuple[pa.Array, pa.Array]:
    parts = pc.split_pattern(text, separator, max_splits=1)
    first, second = to_arrow(np.arange(2))
    return pc.list_element(parts, first), pc.list_element(parts, second)


def _restore(values: pa.Array, target: pa.DataType) -> pa.Array:
    if values.type == target:
        return values
    if pa.types.is_floating(target):
        return values.cast(target, safe=False)  # they came from this type
    if pa.types.is_integer(values.type) and not pa.types.is_integer(target):
        values = values.cast(pa.large_string())
    if is_uuid(target):
        return pa.ExtensionArray.from_storage(target, _uuid_bytes(values))
    if isinstance(target, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(target, _restore(values, target.storage_type))
    if pa.types.is_fixed_size_binary(target):
        values = values.view(pa.large_binary())
    return values.cast(target)
