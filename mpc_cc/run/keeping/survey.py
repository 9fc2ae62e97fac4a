"""A first pass over the records: their keys, what --prefer compares, and their columns' types."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import whole
from mpc_cc.graph.keys import ranked
from mpc_cc.io.ids import SOURCE_COLUMN, IdCodec
from mpc_cc.io.reading.columns import Notify, Role, say_nothing
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.driver import scan
from mpc_cc.io.reading.grouping import parts_for
from mpc_cc.io.reading.pairs import Pairs, shown, with_source
from mpc_cc.io.reading.records import is_read_once, streamed_records
from mpc_cc.mpc.collection import LOCAL, NOTHING, Backend, Collection
from mpc_cc.run.keeping.columns import without_views
from mpc_cc.run.keeping.keepers import as_column, keys_in, together
from mpc_cc.run.keeping.preference import Preference, readings
from mpc_cc.spelling import option

CHANGED = f"{option('vertices')} has changed since it was clustered. Cluster it again"
READ_ONCE = "the records are read again to be written, so they cannot come from a pipe. Save them"


class Batch(NamedTuple):
    keys: pa.Array
    table: pa.Table


class Survey(NamedTuple):
    batches: Collection[Batch] = NOTHING
    claims: Collection[pa.Table] = NOTHING  # as `judge` takes them, in the order of `batches`
    preferred: tuple[tuple[str, str], ...] = ()
    schemas: tuple[pa.Schema, ...] = ()
    rows: int = 0
    size: int = 0  # in bytes
    id_labels: tuple[str, str] = ("id", SOURCE_COLUMN)  # the columns of the ids and their sources


class _Seen(NamedTuple):
    schema: pa.Schema
    rows: int
    size: int
    kinds: Counter[str]


def survey(backend: Backend, source: Any, codec: IdCodec, prefer: Any, notify: Notify) -> Survey:
    """Refuses records that cannot be joined to clusters, or ranked."""
    records, columns = _read(backend, source, codec)
    if columns is None:  # a header alone
        return Survey(claims=backend.spread([]))
    heading, ids = columns.heading, columns.id_columns
    source_label = SOURCE_COLUMN if ids.src_source is None else heading.label(ids.src_source)
    id_label = heading.names[ids.src] or "id"
    preference = None if prefer is None else Preference.parse(prefer)
    column = preference and heading.label(heading.require(preference.column, "prefer"))
    batches = records.map(partial(_batch, codec=codec, id_label=id_label))
    claims, seen = batches.flat_map(partial(_claims, column=column)).sift(pa.Table)
    rows, size = sum(each.rows for each in seen), sum(each.size for each in seen)
    for key in together("key", parts_for(rows, claims), claims).flat_map(_repeated).collect():
        raise heading.fault(
            f"the id {shown(codec.to_python(key)[0])} in column {id_label} names several rows, so "
            "it is unclear which to keep. Give each row its own id, and if need be pass "
            + option("id_column", like="COLUMN")
        )
    kinds = sum((each.kinds for each in seen), Counter[str]())
    preferred = tuple(preference.sort_keys(kinds, notify)) if preference else ()
    schemas = tuple(each.schema for each in seen)
    return Survey(batches, claims, preferred, schemas, rows, size, (id_label, source_label))


def _read(backend: Backend, source: Any, codec: IdCodec) -> tuple[Collection[Pairs], Any]:
    """The records and their Columns. In this process, a file is read anew for each pass."""
    if is_read_once(source):
        raise InputError(READ_ONCE)
    options = replace(codec.side_tables, whole_records=True, one_per=None)
    if backend is LOCAL and is_path(source):
        records = streamed_records(source, options)
        return records, next((pairs.columns for pairs in records), None)
    found = scan(backend, source, Role.VERTICES, options, say_nothing)
    return found.batches, found.profile.columns


def _batch(pairs: Pairs, codec: IdCodec, id_label: str) -> Batch:
    if len(codec.fitting(pairs.src)) < pairs.size or (table := pairs.fields) is None:
        raise InputError(CHANGED)
    keys = codec.encode(with_source(pairs.src, codec))
    columns = dict(zip(table.column_names, map(without_views, table.columns)))
    if table.schema.metadata:  # In CSV an empty cell is null, and ids get the type of cluster_id.
        columns = {name: _empty_as_null(values) for name, values in columns.items()}
        columns[id_label] = codec.decode(keys, "id")["id"]
    return Batch(as_column(keys), pa.table(columns))


def _empty_as_null(values: Any) -> Any:
    is_text = values.type == pa.large_string()
    return pc.if_else(pc.equal(values, ""), None, values) if is_text else values


def _claims(batch: Batch, column: str | None) -> Iterator[pa.Table | _Seen]:
    keys, table = batch
    found, kinds = readings(whole(table[column])) if column in table.column_names else ({}, {})
    yield pa.table({"key": keys, **found})
    yield _Seen(table.schema, len(table), table.nbytes, Counter(kinds))


def _repeated(sides: list[Any]) -> Iterator[Any]:
    if sides[0] is not None:
        keys, ranks = ranked(keys_in(sides[0]))
        if len(keys) < len(ranks):
            yield keys.take(np.bincount(ranks).argmax(0, keepdims=True))
