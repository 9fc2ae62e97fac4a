"""Tell the values of other packages apart, without importing those packages."""

from typing import Any

import pyarrow as pa

from mpc_cc.errors import InputError

SIGNED_IN_SPARK = {  # which has no unsigned integers
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20, 0),
}


def comes_from(value: Any, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def is_graph_frame(edges: Any) -> bool:
    return comes_from(edges, "graphframes")


def is_spark_input(edges: Any) -> bool:
    """Whether this is a Spark DataFrame, a GraphFrame, or a frame of Splink's Spark backend."""
    return comes_from(edges, "pyspark") or is_graph_frame(edges) or _is_splink_on_spark(edges)


def _is_splink_on_spark(value: Any) -> bool:
    return comes_from(value, "splink") and "spark" in type(value).__module__


def session_of(edges: Any) -> Any:
    """The SparkSession of a Spark DataFrame or a GraphFrame."""
    return spark_frame(edges.edges if is_graph_frame(edges) else edges).sparkSession


def is_connect(value: Any) -> bool:
    """By its class, so that no call goes to the server."""
    value = value.edges if is_graph_frame(value) else value
    return type(value).__module__.startswith("pyspark.sql.connect")


def spark_frame(source: Any) -> Any:
    if _is_splink_on_spark(source):
        return source.as_spark_dataframe()
    if type(source).__module__.startswith("pyspark.pandas.frame"):
        return source.to_spark()
    if not hasattr(type(source), "mapInArrow"):
        raise InputError(f"expected a Spark DataFrame, and found a {type(source).__name__}")
    return source


def collected(frame: Any) -> pa.Table:
    """A Spark DataFrame in this process."""
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    from pyspark.sql.pandas.types import to_arrow_schema

    # Spark 3.5 will not change any more, so its private calls are safe.
    if is_connect(frame):
        return frame._to_table()[0]
    batches = frame._collect_as_arrow()
    return pa.Table.from_batches(batches, None if batches else to_arrow_schema(frame.schema))
