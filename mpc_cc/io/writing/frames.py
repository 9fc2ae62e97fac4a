"""From Arrow tables to a DataFrame, by public calls and with no object per row."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from mpc_cc.io.buffers import whole
from mpc_cc.io.ids import is_uuid
from mpc_cc.io.writing.lines import as_text

if TYPE_CHECKING:  # A client of Spark Connect may have no such class.
    from pyspark import RDD

_ROWS_AT_ONCE = 1 << 16
_LARGE = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
_NEAREST_IN_SPARK = {
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20, 0),
    pa.float16(): pa.float32(),
    pa.string_view(): pa.string(),
    pa.null(): pa.string(),
}


def to_dataframe(
    spark: SparkSession, tables: "RDD[pa.Table] | pa.Table", schema: pa.Schema
) -> DataFrame:
    """A lazy frame with the same partitions and order. A piece crosses the JVM as one value."""
    rows: Any = (
        list(to_pieces(tables)) if isinstance(tables, pa.Table) else tables.flatMap(to_pieces)
    )
    with _quiet_about_pandas():
        pieces = spark.createDataFrame(rows, "rows long, piece binary")
    return from_pieces(pieces.select("piece"), schema)


def to_pieces(table: pa.Table) -> Iterator[tuple[int, bytes]]:
    """The table in pieces: the rows of each, and an Arrow stream."""
    for start in range(0, table.num_rows, _ROWS_AT_ONCE):
        piece, sink = for_spark(table.slice(start, _ROWS_AT_ONCE)), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, piece.schema) as stream:
            stream.write_table(piece)
        yield piece.num_rows, sink.getvalue().to_pybytes()


def from_pieces(pieces: DataFrame, schema: pa.Schema) -> DataFrame:
    """The rows of a frame whose one column holds the streams of `to_pieces`."""
    spark_schema = from_arrow_schema(_schema_for_spark(schema), prefer_timestamp_ntz=True)
    expected, settings = to_arrow_schema(spark_schema), pieces.sparkSession.conf
    if settings.get("spark.sql.execution.arrow.useLargeVarTypes", "false") == "true":
        expected = pa.schema(f.with_type(_LARGE.get(f.type, f.type)) for f in expected)

    # A nested function travels by value, so workers need not import this package for it.
    def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for piece in batch.column(0):
                table = pa.ipc.open_stream(piece.as_buffer()).read_all()
                yield from table.cast(expected).to_batches()

    with _quiet_about_pandas():
        return pieces.mapInArrow(unpack, spark_schema)


@contextmanager
def _quiet_about_pandas() -> Iterator[None]:
    """pyspark warns about the version of pandas, which plays no part here."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pandas", FutureWarning)
        yield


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
    return _NEAREST_IN_SPARK.get(type, type)
