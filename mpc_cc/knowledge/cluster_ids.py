"""Cluster ids under --keep-ids. Old and new ones are text, with any source before a NUL."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.rows import Keys
from mpc_cc.io.buffers import text_scalar, to_arrow
from mpc_cc.io.ids import SOURCE_COLUMN, Form, IdCodec, Ids, qualified_text

_SOURCE_THEN_ID = "-__-"  # as Splink writes a source and an id in one column
_SOURCE = r"^[^\x00]*\x00"


@dataclass(frozen=True)
class ClusterIds:
    records: IdCodec
    integers: bool  # whether the earlier ids and the records' own are all plain integers
    has_sources: bool  # whether a cluster's id is a source and an id

    def of_keys(self, keys: Keys) -> pa.Array:
        """The id of a new cluster with this smallest record, unless it has been used."""
        text = record_text(keys, self.records)
        return text if self.has_sources else pc.replace_substring(text, "\0", _SOURCE_THEN_ID)

    def of_ids(self, ids: Ids) -> pa.Array:
        return qualified_text(ids) if self.has_sources else ids.text

    def highest(self, text: pa.Array) -> int:
        """No id among these is one that `fresh` makes of a higher number."""
        if self.integers:
            numbers = pc.replace_substring_regex(text, _SOURCE, "")
        else:
            numbers = pc.struct_field(pc.extract_regex(text, r"~(?P<number>[0-9]{1,18})$"), 0)
        return max(pc.max(numbers.cast(pa.int64())).as_py() or 0, 0)

    def fresh(self, text: pa.Array, first: int) -> pa.Array:
        """Ids in the place of these, from a run of numbers that starts at `first`."""
        numbers = to_arrow(np.arange(len(text)) + (first if len(text) else 0)).cast(
            pa.large_string()
        )
        if not self.integers:
            return pc.binary_join_element_wise(text, numbers, text_scalar("~"))
        sources = pc.replace_substring_regex(text, r"[^\x00]+$", "")
        return pc.binary_join_element_wise(sources, numbers, text_scalar(""))

    def decode(self, text: pa.Array, name: str) -> dict[str, pa.Array]:
        """The output columns, as `IdCodec.decode` gives them."""
        numeric = self.integers and pa.types.is_integer(self.records.type)
        written = (
            pa.binary() if self.records.type in (pa.binary(), pa.large_binary()) else pa.string()
        )
        codec = IdCodec(Form.TEXT, pa.int64() if numeric else written, self.has_sources)
        return codec.decode(text, name)


def record_text(keys: Keys, codec: IdCodec) -> pa.Array:
    """The records of these keys, as `qualified_text` writes them."""
    columns = IdCodec(codec.form, pa.large_string(), codec.has_sources).decode(keys, "id")
    sources = columns[SOURCE_COLUMN].cast(pa.large_string()) if codec.has_sources else None
    return qualified_text(Ids(columns["id"], sources))
