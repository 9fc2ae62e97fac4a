"""The other columns of --vertices. They stay where they were read, and only chosen rows move."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_buffers, to_arrow, to_numpy, whole
from mpc_cc.graph.hashing import text_hashes
from mpc_cc.graph.keys import positions
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.columns import Role, say_nothing
from mpc_cc.io.reading.columns.names import plain
from mpc_cc.io.reading.decoding.files import STDIN, is_path
from mpc_cc.io.reading.pairs import Pairs, with_source
from mpc_cc.io.reading.sources import context_of, stream_pairs
from mpc_cc.mpc.collection import LOCAL, Collection
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions
from mpc_cc.runtime.threads import core_count


@dataclass(frozen=True)
class Records:
    batches: Collection[Pairs]  # that have fields
    codec: IdCodec

    def fetch(self, keys: Keys) -> pa.Table:
        """A row of text for each of these distinct keys; of nulls, if it is not listed."""
        found = self.batches.map(partial(_chosen, codec=self.codec, wanted=keys)).collect()
        if not found:
            return pa.table({})
        table = pa.concat_tables([rows for _, rows in found], promote_options="default")
        listed = np.concatenate([places for places, _ in found])
        rows = np.full(len(keys), -1)
        rows[listed[::-1]] = np.arange(len(listed))[::-1]
        named = self.codec.has_sources  # The source is then a part of the id.
        shown = [name for name in table.column_names if not named or plain(name) != SOURCE_COLUMN]
        absent = pa.nulls(len(rows), pa.int64())
        return table.select(shown).take(pc.if_else(to_arrow(rows < 0), absent, to_arrow(rows)))

    def sources(self, keys: Keys) -> tuple[np.ndarray, np.ndarray]:
        """The tags of these distinct keys for --one-per: a position among them, and a tag."""
        found = self.batches.map(partial(_chosen_tags, codec=self.codec, wanted=keys)).collect()
        places, tags = np.concatenate([np.empty((2, 0), np.int64), *found], axis=1)
        return places, tags


def is_read_once(source: Any) -> bool:
    if not is_path(source):
        return isinstance(source, Iterator | pa.RecordBatchReader)
    is_special = os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))
    return source == STDIN or is_special


def streamed_records(source: Any, options: InputOptions) -> Collection[Pairs]:
    """A list of records in this process. Each use reads it again, a batch at a time."""
    context = context_of(source, Role.VERTICES, options, say_nothing)
    return LOCAL.spread([source]).flat_map(lambda own: stream_pairs(own, context, core_count()))


def field_tags(pairs: Pairs, codec: IdCodec) -> tuple[Keys, np.ndarray]:
    """The records with a value in the column of --one-per, which is their first field."""
    assert pairs.fields is not None
    values = whole(pairs.fields.column(0))
    offsets, data = text_buffers(values)
    rows = np.flatnonzero((np.diff(offsets) > 0) & to_numpy(values.is_valid(), bool))
    keys = codec.encode(with_source(pairs.src.take(rows), codec))
    return keys, text_hashes(offsets, data)[rows]


def key_tags(keys: Keys, codec: IdCodec) -> np.ndarray:
    """A tag for the source that each key names."""
    return text_hashes(*text_buffers(codec.decode(keys, "id")[SOURCE_COLUMN].cast("large_string")))


def _chosen(pairs: Pairs, codec: IdCodec, wanted: Keys) -> tuple[np.ndarray, pa.Table]:
    assert pairs.fields is not None
    places = positions(codec.encode(with_source(pairs.src, codec)), wanted)
    rows = np.flatnonzero(places >= 0)
    return places[rows], pairs.fields.take(to_arrow(rows))


def _chosen_tags(pairs: Pairs, codec: IdCodec, wanted: Keys) -> np.ndarray:
    keys, tags = field_tags(pairs, codec)
    places = positions(keys, wanted)
    return np.array([places, tags])[:, places >= 0]
