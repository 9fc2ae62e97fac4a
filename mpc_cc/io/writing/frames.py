"""From an RDD of Arrow tables to a DataFrame, by public calls and with no object per row."""

import warnings
from collections.abc import Iterable, Iterator

import pyarrow as pa
from pyspark import RDD
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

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


def to_dataframe(spark: SparkSession, tables: "RDD[pa.Table]", schema: pa.Schema) -> DataFrame:
    """A lazy frame with the same partitions and order. A batch crosses the JVM as one value."""
    spark_schema = from_arrow_schema(schema_for_spark(schema), prefer_timestamp_ntz=True)
    expected = to_arrow_schema(spark_schema)
    if spark.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false") == "true":
        expected = pa.schema(f.with_type(_LARGE.get(f.type, f.type)) for f in expected)

    # Nested functions travel by value, so workers need not import this package for them.
    def pack(table: pa.Table) -> Iterator[tuple[bytes]]:
        for start in range(0, table.num_rows, _ROWS_AT_ONCE):
            for batch in table.slice(start, _ROWS_AT_ONCE).cast(expected).to_batches():
                yield (batch.serialize().to_pybytes(),)

    def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for packed in batch.column(0):
                yield pa.ipc.read_record_batch(packed.as_buffer(), expected)

    with warnings.catch_warnings():
        # pyspark warns about the version of pandas, which plays no part here.
        warnings.filterwarnings("ignore", ".*pandas", FutureWarning)
        packed = spark.createDataFrame(tables.flatMap(pack), "batch binary", verifySchema=False)
        return packed.mapInArrow(unpack, spark_schema)


def schema_for_spark(schema: pa.Schema) -> pa.Schema:
    """With the nearest types that Spark can read."""
    return pa.schema(field.with_type(_supported(field.type)) for field in schema)


def _supported(type: pa.DataType) -> pa.DataType:
    if isinstance(type, pa.BaseExtensionType):
        return _supported(type.storage_type)
    if pa.types.is_dictionary(type):
        return _supported(type.value_type)
    if pa.types.is_timestamp(type):
        return pa.timestamp("us", type.tz)
    return _NEAREST_IN_SPARK.get(type, type)
