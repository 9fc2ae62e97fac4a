"""A run's tables with the user's own ids, as Arrow."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.algorithms.job import Figures
from mpc_cc.io.buffers import text_array, to_arrow
from mpc_cc.io.ids import IdCodec
from mpc_cc.stages.output.names import NOBODY, Named

ID_COLUMNS = {"id", "cluster_id", "runner_up_id", "src", "dst"}


@dataclass(frozen=True)
class Decoder:
    ids: IdCodec

    def table(self, machines: list[Named], name: str) -> pa.Table:
        return pa.concat_tables([self._table(named, name) for named in machines])

    def _table(self, named: Named, name: str) -> pa.Table:
        ids, values = named.listings[name]
        decoded = list(self.ids.decode(named.keys, "id").values())
        columns: dict[str, pa.Array] = {}
        for column, places in ids.items():
            titles = self.ids.decode(named.keys[:0], column)
            rows = _with_nulls(places, places == NOBODY)
            columns |= {title: part.take(rows) for title, part in zip(titles, decoded)}
        if name == "overruled":
            verdicts = text_array(["cut", "joined"]).take(to_arrow(values["joined"].view(np.int8)))
            columns |= {"score": to_arrow(values["score"]), "verdict": verdicts.cast(pa.string())}
        else:
            columns |= {title: _with_nulls(part, np.isnan(part)) for title, part in values.items()}
        return pa.Table.from_arrays(list(columns.values()), list(columns))


def _with_nulls(values: np.ndarray, absent: np.ndarray) -> pa.Array:
    array = to_arrow(values)
    if not absent.any():
        return array
    return pc.if_else(to_arrow(absent), pa.nulls(len(array), array.type), array)


class Tables(Protocol):
    """Where an engine left a run's tables."""

    decoder: Decoder

    def pieces(self, name: str) -> Any:
        """The engine's kind of collection of Arrow tables, for its writer."""

    def to_arrow(self, name: str) -> pa.Table: ...
    def to_spark(self, name: str) -> Any: ...
    def release(self) -> None: ...


@dataclass
class LocalTables:
    decoder: Decoder
    machines: list[Named]

    def pieces(self, name: str) -> Any:
        return (self.decoder.table([named], name) for named in self.machines)

    def to_arrow(self, name: str) -> pa.Table:
        return self.decoder.table(self.machines, name)

    def to_spark(self, name: str) -> Any:
        from mpc_cc.mpc.spark.session import ensure_session

        spark, table = ensure_session(), self.to_arrow(name)
        from mpc_cc.io.writing.spark import to_dataframe

        return to_dataframe(spark, spark.sparkContext.parallelize([table], 1), table.schema)

    def release(self) -> None:
        pass


class Outcome(NamedTuple):
    figures: Figures
    tables: Tables
    extras: dict[str, Any]  # stats that only this kind of run has
