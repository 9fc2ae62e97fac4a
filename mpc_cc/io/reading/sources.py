"""Any local input as batches of pairs."""

from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.graph.threads import core_count
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.census import Census
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.files import display_name, is_path
from mpc_cc.io.reading.memory import InMemory, comes_from, memory_pairs
from mpc_cc.io.reading.parts import file_pairs


def is_graph_frame(edges: Any) -> bool:
    return comes_from(edges, "graphframes")


def is_spark_input(edges: Any) -> bool:
    """Whether this is a Spark DataFrame or a GraphFrame. Does not import pyspark."""
    return comes_from(edges, "pyspark") or is_graph_frame(edges)


def session_of(edges: Any) -> Any:
    """The SparkSession of a Spark DataFrame or a GraphFrame."""
    refuse_connect(edges)
    return spark_frame(edges.edges if is_graph_frame(edges) else edges).sparkSession


def refuse_connect(value: Any) -> None:
    """By its class, so that no call goes to the server."""
    value = value.edges if is_graph_frame(value) else value
    if type(value).__module__.startswith("pyspark.sql.connect"):
        raise InputError(
            "Spark Connect has no RDD API, which the Spark engine needs. Write the pairs as "
            "Parquet and run spark-submit jobs/cluster.py on them, use a classic SparkSession, "
            "or pass frame.toArrow() if the pairs fit in memory"
        )


def spark_frame(source: Any) -> Any:
    if type(source).__module__.startswith("pyspark.pandas.frame"):
        return source.to_spark()
    if not hasattr(type(source), "mapInArrow"):
        raise InputError(f"expected a Spark DataFrame, and found a {type(source).__name__}")
    return source


def source_name(source: Any, role: Role) -> str:
    return display_name(str(source)) if is_path(source) else f"the {role.value}"


def load(source: Any, role: Role, options: InputOptions, notify: Notify) -> tuple[InMemory, Census]:
    if is_graph_frame(source):
        raise InputError("a GraphFrame is clustered on Spark. Leave the engine unset")
    if is_path(source):
        held = InMemory(list(file_pairs(source, role, options, notify, 4 * core_count())))
    else:
        held = memory_pairs(source, role, options, notify)
    census = Census()
    for pairs in held.batches:
        census.count(pairs)
    return held, census


def no_pairs(source: Any) -> InputError:
    """A file with only a header is more often a failed export than an empty graph."""
    return InputError(f"{source_name(source, Role.EDGES)}: the input is empty: it lists no pairs")
