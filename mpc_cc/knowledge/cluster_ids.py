"""Cluster ids under --keep-ids. Old and new ones are text, with any source before a NUL.

An id must never come back for other records, and a file of clusters does not show the ids that
earlier days retired. So new ids are not counted up from the highest. They are made from a stamp,
a hash of the earlier clustering and the new one, which no other day shares.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_scalar, to_arrow, to_numpy
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import SOURCE_COLUMN, Form, IdCodec, Ids, qualified_text, unique_text

_LEAST_NUMBER, _NUMBERS = 10**14, 8 * 10**14
"""New integer ids have 15 digits: far from a user's own, yet exact in a float or a spreadsheet."""

_SOURCE = r"^[^\x00]*\x00"


@dataclass(frozen=True)
class ClusterIds:
    records: IdCodec
    integers: bool  # whether the earlier ids and the records' own are all plain integers
    has_sources: bool  # whether a cluster's id is a source and an id

    def of_keys(self, keys: Keys) -> pa.Array:
        """These records' own ids, in the form of a cluster's."""
        ids = record_ids(keys, self.records)
        return qualified_text(ids) if self.has_sources else unique_text(ids)

    def of_ids(self, ids: Ids) -> pa.Array:
        return qualified_text(ids) if self.has_sources else ids.text

    def fresh(self, own: pa.Array, stamp: int, before: int) -> pa.Array:
        """Ids for the clusters with these smallest records, which follow `before` others."""
        if not self.integers:
            return pc.binary_join_element_wise(own, text_scalar(_suffix(stamp)), text_scalar(""))
        numbers = to_arrow(_first_number(stamp) + before + np.arange(len(own)))
        sources = pc.replace_substring_regex(own, r"[^\x00]+$", "")
        return pc.binary_join_element_wise(sources, numbers.cast(own.type), text_scalar(""))

    def clashes(self, text: pa.Array, stamp: int, count: int) -> bool:
        """Whether one of these ids may be among `count` fresh ones."""
        if not self.integers:
            return bool(pc.ends_with(text, _suffix(stamp)).true_count)
        numbers = to_numpy(pc.replace_substring_regex(text, _SOURCE, "").cast(pa.int64()), np.int64)
        first = _first_number(stamp)
        return bool(np.any((first <= numbers) & (numbers < first + count)))

    def decode(self, text: pa.Array, name: str) -> dict[str, pa.Array]:
        """The output columns, as `IdCodec.decode` gives them."""
        numeric = self.integers and pa.types.is_integer(self.records.type)
        written = pa.int64() if numeric else self.records.text_type
        return IdCodec(Form.TEXT, written, self.has_sources).decode(text, name)

    def unique(self, text: pa.Array) -> pa.Array:
        """One text for each of these ids, whether or not it has a source."""
        return unique_text(record_ids(text, IdCodec(Form.TEXT, has_sources=self.has_sources)))


def record_ids(keys: Keys, codec: IdCodec) -> Ids:
    """The records of these keys, as text."""
    columns = IdCodec(codec.form, pa.large_string(), codec.has_sources).decode(keys, "id")
    sources = columns[SOURCE_COLUMN].cast(pa.large_string()) if codec.has_sources else None
    return Ids(columns["id"], sources)


def _first_number(stamp: int) -> int:
    return _LEAST_NUMBER + stamp % _NUMBERS


def _suffix(stamp: int) -> str:
    return f"~{stamp % 2**32:08x}"
