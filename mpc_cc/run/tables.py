"""A run's outcome: its stats, and its tables where the backend left them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import to_arrow
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.spark.session import ensure_session
from mpc_cc.options.tables import NO_LADDER, RECORD_TABLES
from mpc_cc.review.names import Named
from mpc_cc.run.decoder import ID_COLUMNS, Decoder
from mpc_cc.run.keeping.tables import RecordTables


@dataclass(frozen=True)
class Tables:
    """A run's tables, where its backend left them."""

    decoder: Decoder
    machines: Collection[Named]
    records: RecordTables
    id_type: Any = None  # Spark's, where the ids came from DataFrames
    ladder: list[dict[str, Any]] | None = None  # its rows

    def pieces(self, name: str) -> Collection[pa.Table]:
        decoder = self.decoder
        if name in RECORD_TABLES:
            return self.records.pieces(name, self.machines.flat_map(decoder.members))
        if name == "ladder":
            if self.ladder is None:
                raise InputError(NO_LADDER)
            columns = {key: np.array([row[key] for row in self.ladder]) for key in self.ladder[0]}
            table = pa.Table.from_arrays(list(map(to_arrow, columns.values())), list(columns))
            return self.machines.backend.spread([table])
        return self.machines.map(lambda named: decoder.table(named, name))

    def to_arrow(self, name: str) -> pa.Table:
        return pa.concat_tables(self.pieces(name).collect())

    def to_spark(self, name: str) -> Any:
        spark = self.machines.backend.spark or ensure_session()  # which also finds pyspark
        from mpc_cc.io.writing.frames import to_dataframe

        frame = to_dataframe(spark, self.pieces(name))
        for column in self.decoder.record_columns & self.id_columns(name) & set(frame.columns):
            if self.id_type not in (None, frame.schema[column].dataType):
                frame = frame.withColumn(column, frame[column].cast(self.id_type))
        return frame

    def id_columns(self, name: str) -> set[str]:
        """Those that may hold ids, where a table has them."""
        if name not in RECORD_TABLES:
            return ID_COLUMNS
        is_a_record = name == "annotated" and not self.decoder.ids.has_sources
        return {self.records.survey.id_labels[0], *["cluster_id"] * is_a_record}

    def release(self) -> None:
        self.records.backend.release()
        self.machines.release()


class Outcome(NamedTuple):
    stats: dict[str, Any]
    tables: Tables
