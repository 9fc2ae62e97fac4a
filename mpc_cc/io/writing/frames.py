"""From Arrow tables to a DataFrame, by public calls and with no object per row."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from mpc_cc.graph.buffers import whole
from mpc_cc.io.ids import is_uuid
from mpc_cc.io.reading.kinds import SIGNED_IN_SPARK
from mpc_cc.io.writing.lines import as_text
from mpc_cc.mpc.collection import LOCAL, Collection
from mpc_cc.mpc.spark.backend import arrow_schema, quiet_about_pandas

_ROWS_AT_ONCE = 1 << 16
_LARGE = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
_NEAREST_IN_SPARK = {
    pa.float16(): pa.float32(),
    pa.string_view(): pa.string(),
    pa.null(): pa.string(),
}


def to_dataframe(spark: SparkSession, tables: Collection[pa.Table]) -> DataFrame:
    """A lazy frame with the same partitions and order. A piece crosses the JVM as one value."""
    schema = tables.map(lambda table: table.schema).first()
    spark_schema = from_arrow_schema(_schema_for_spark(schema), prefer_timestamp_ntz=True)
    expected = arrow_schema(spark_schema)
    with suppress(PySparkException):  # A managed service may not tell its settings.
        if spark.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false") == "true":
            expected = pa.schema(f.with_type(_LARGE.get(f.type, f.type)) for f in expected)

    # A nested function travels by value, so workers need not import this package for it.
    def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for piece in batch.column(0):
                table = pa.ipc.open_stream(piece.as_buffer()).read_all()
                yield from table.cast(expected).to_batches()

    pieces: Any = tables.flat_map(_pieces)
    with quiet_about_pandas():
        if tables.backend is LOCAL:
            frame = spark.createDataFrame([(piece,) for piece in pieces], "item binary")
        else:
            frame = pieces.to_frame()
        return frame.mapInArrow(unpack, spark_schema)


def _pieces(table: pa.Table) -> Iterator[bytes]:
    """The table as Arrow streams."""
    for start in range(0, table.num_rows, _ROWS_AT_ONCE):
        piece, sink = for_spark(table.slice(start, _ROWS_AT_ONCE)), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, piece.schema) as stream:
            stream.write_table(piece)
        yield sink.getvalue().to_pybytes()


def for_spark(table: pa.Table) -> pa.Table:
    """With the nearest types that Spark can read. A UUID becomes the text that names its record."""
    columns = [as_text(whole(each)) if is_uuid(each.type) else each for each in table.columns]
    return pa.Table.from_arrays(columns, table.column_names).cast(_schema_for_spark(table.schema))


def _schema_for_spark(schema: pa.Schema) -> pa.Schema:
    return pa.schema(field.with_type(_supported(field.type)) for field in schema)


def _supported(type: pa.DataType) -> pa.DataType:
    if is_uuid(type):
        return pa.string()
    if isinstance(type, pa.BaseExtensionType):
        return _supported(type.storage_type)
    if pa.types.is_dictionary(type):
        return _supported(type.value_type)
    if pa.types.is_timestamp(type):
        return pa.timestamp("us", type.tz)
    return (SIGNED_IN_SPARK | _NEAREST_IN_SPARK).get(type, type)
