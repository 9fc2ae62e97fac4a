"""From what the machines listed to Arrow tables with the user's own ids."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_array, to_arrow
from mpc_cc.io.ids import IdCodec, unique_text
from mpc_cc.knowledge.cluster_ids import record_ids
from mpc_cc.knowledge.forms import Fields, as_form
from mpc_cc.knowledge.kept_ids import CHANGES
from mpc_cc.mpc.machine import take
from mpc_cc.review.names import NOBODY, Named
from mpc_cc.run.keeping.keepers import as_column

ID_COLUMNS = {"id", "cluster_id", "runner_up_id", "src", "dst"}
CLUSTER_COLUMNS = {"cluster_id", "runner_up_id"}

_WORDS = {
    "joined": ("verdict", ["cut", "joined"]),
    "together": ("now", ["apart", "together"]),
    "change": ("change", CHANGES),
}
"""Columns of codes: the heading of each, and its words."""


@dataclass(frozen=True)
class Decoder:
    ids: IdCodec
    cluster_ids: Any = None  # ClusterIds, under --keep-ids
    fields: Fields | None = None  # of the records that the questions ask about

    @property
    def record_columns(self) -> set[str]:
        """The columns that hold ids of the input's own type."""
        return ID_COLUMNS - CLUSTER_COLUMNS if self.cluster_ids else ID_COLUMNS

    def members(self, named: Named) -> Iterator[pa.Table]:
        """As `keepers.judge` takes them. The sampling algorithms know no centrality."""
        for name in sorted({"assignment", "hubs"} & named.listings.keys()):
            ids, table = named.listings[name].ids, self.table(named, name)
            figures = named.listings.get("centrality" if name == "assignment" else name)
            yield pa.table(
                {
                    "key": as_column(take(named.keys, ids["id"])),
                    "cluster": as_column(take(named.keys, ids["cluster_id"])),
                    "cluster_id": table["cluster_key" if self.ids.has_sources else "cluster_id"],
                    "centrality": to_arrow(
                        figures.values["centrality"] if figures else np.zeros(len(table), np.int64)
                    ),
                }
            )

    def table(self, named: Named, name: str) -> pa.Table:
        ids, values = named.listings[name]
        decoded = list(self.ids.decode(named.keys, "id").values())
        columns: dict[str, pa.Array] = {}
        for column, places in ids.items():
            rows = _with_nulls(places, places == NOBODY)
            if self.cluster_ids and column in CLUSTER_COLUMNS:
                columns |= self.cluster_ids.decode(named.titles.take(rows), column)
            else:
                titles = self.ids.decode(named.keys[:0], column)
                columns |= {title: part.take(rows) for title, part in zip(titles, decoded)}
        if name == "changes":
            columns = self.cluster_ids.decode(values["previous_id"], "previous_id") | columns
        for title, part in values.items():
            if title in _WORDS:
                heading, words = _WORDS[title]
                columns[heading] = (
                    text_array(words).take(to_arrow(part.astype(np.int8))).cast("utf8")
                )
            elif title not in columns:
                columns[title] = _with_nulls(part, np.isnan(part))
        if name == "questions":
            columns = as_form(columns, [take(named.keys, ids[end]) for end in ids], self.fields)
        if self.ids.has_sources:
            columns |= self._cluster_keys(named, name)
        return pa.Table.from_arrays(list(columns.values()), list(columns))

    def _cluster_keys(self, named: Named, name: str) -> dict[str, pa.Array]:
        """Two sources may share an id, so each column of clusters' ids gets one of unique keys."""
        (ids, values), kept, keys = named.listings[name], self.cluster_ids, {}
        for column in (column for column in ids if column in CLUSTER_COLUMNS):
            every = (
                kept.unique(named.titles) if kept else unique_text(record_ids(named.keys, self.ids))
            )
            keys[column] = every.take(_with_nulls(ids[column], ids[column] == NOBODY))
        if name == "changes":
            keys["previous_id"] = kept.unique(values["previous_id"])
        return {f"{each[:-2]}key": text.cast(self.ids.text_type) for each, text in keys.items()}


def _with_nulls(values: np.ndarray, absent: np.ndarray) -> pa.Array:
    array = to_arrow(values)
    if not absent.any():
        return array
    return pc.if_else(to_arrow(absent), pa.nulls(len(array), array.type), array)
