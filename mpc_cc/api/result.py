"""What `mpc_cc.cluster` returns."""

import importlib
import os
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from mpc_cc.api.keywords import errors_in_keywords
from mpc_cc.api.types import Stats
from mpc_cc.errors import InputError
from mpc_cc.io.writing import LocalOutputs, output_format, outputs_on
from mpc_cc.options.tables import RECORD_TABLES, TABLES, TableName
from mpc_cc.run.outputs import Output, Spared
from mpc_cc.run.tables import Tables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pyspark.sql import DataFrame


class Result:
    """A clustering, its cost and the run's counters.

    The to_ methods give the columns id and cluster_id, or a table by its name:

    - "annotated" or "deduplicated": the records themselves
    - "ladder": what each level would give
    - with review=True: "clusters", "records", "overruled" or "questions"
    - with keep_ids=True: "changes"
    """

    def __init__(
        self, stats: dict[str, Any], tables: Tables, listed: tuple[str, ...], spared: Spared
    ) -> None:
        self._stats, self._tables, self._listed, self._spared = stats, tables, listed, spared
        self.stats: Stats = cast(Stats, stats)

    @property
    def cost(self) -> float | None:
        """The disagreements, by stats["objective"]. None where only an estimate is known."""
        return self._stats["cost"]

    @property
    def lower_bound(self) -> float | None:
        """With certify=True: no clustering of this graph costs less."""
        return self._stats["lower_bound"]

    def to_arrow(self, table: TableName | None = None) -> "pa.Table":
        """A pyarrow Table. A Spark result is collected."""
        with errors_in_keywords():
            return self._tables.to_arrow(self._checked(table))

    def to_pandas(self, table: TableName | None = None) -> "pd.DataFrame":
        """A pandas DataFrame. A Spark result is collected."""
        pandas, found = _pandas(), self.to_arrow(table)
        frame, objects = found.to_pandas(), self._tables.decoder.ids.objects
        ids = self._tables.id_columns(table or "")
        for name, kind in zip(found.column_names, found.schema.types):
            if objects is not None and name in ids:
                values = [objects.get(text, text) for text in found[name].to_pylist()]
                frame[name] = pandas.Series(values, dtype=object)
            elif found[name].null_count and (name in ids or pa.types.is_integer(kind)):
                # As floats, large integers would lose digits.
                frame[name] = found[name].to_pandas(types_mapper=pandas.ArrowDtype)
        if table in RECORD_TABLES and (own := self._tables.records.frame) is not None:
            # Arrow forgets some of pandas' types, and changes Python's objects.
            if table == "deduplicated":
                own = own[self.to_arrow("annotated")["keep"].to_numpy()]
            for place in range(own.shape[1]):
                frame.isetitem(place, own.iloc[:, place].reset_index(drop=True))
        return frame

    def to_spark(self, table: TableName | None = None) -> "DataFrame":
        """A Spark DataFrame. After a run on Spark, it never passes through the driver."""
        with errors_in_keywords():
            return self._tables.to_spark(self._checked(table))

    def write(self, place: str | os.PathLike[str], table: TableName | None = None) -> None:
        """Write a file or table:NAME as the command does: whole or not at all.

        It refuses to replace an input of the run.
        """
        name, path = self._checked(table), os.fspath(place)
        spark = self._tables.machines.backend.spark
        with errors_in_keywords(), outputs_on(spark) as outputs:
            output = Output(name, path, output_format(path, None, spark is not None))
            output.check(outputs, self._spared)
            output.write(outputs, self._tables)

    def unpersist(self) -> None:
        """Free the executors' copy of a Spark result. Its DataFrames stop working."""
        self._tables.release()

    def counters(self) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each round."""
        frame = _pandas().DataFrame(self._stats["trace"] or [])
        return frame.set_axis(frame.index + 1).rename_axis("round")

    def plot(self, name: str = "cost_by_round", ax: "Axes | None" = None) -> "Figure":
        """A matplotlib Figure: cost_by_round, memory_by_stage, traffic_by_stage, machine_skew,
        cluster_sizes, ladder, or with review=True, uncertain_clusters."""
        from mpc_cc.report import plots

        if name not in plots.__all__:
            raise InputError(f"there is no plot {name!r}; choose from {', '.join(plots.__all__)}")
        return getattr(plots, name)(self._stats, ax)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the run as one self-contained HTML page."""
        from mpc_cc.report.page import render

        with errors_in_keywords(), LocalOutputs() as outputs:
            outputs.text(render(self._stats), os.fspath(path))

    def __repr__(self) -> str:
        shown = ("vertices", "clusters", "cost", "lower_bound")
        return f"Result({', '.join(f'{key}={self._stats[key]}' for key in shown)})"

    def _repr_html_(self) -> str:
        from mpc_cc.report.summary import summary_html

        return summary_html(self._stats)

    def _checked(self, table: TableName | None) -> str:
        if table is not None and table not in TABLES:
            raise InputError(f"there is no table {table!r}; choose from {', '.join(TABLES)}")
        if table is not None and TABLES[table].keywords and table not in self._listed:
            keyword = TABLES[table].keywords[0]
            raise InputError(f"the table {table!r} needs a run with {keyword}=True")
        return table or "assignment"


def _pandas() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError:
        raise ImportError("this needs pandas: pip install pandas, or use to_arrow()") from None
