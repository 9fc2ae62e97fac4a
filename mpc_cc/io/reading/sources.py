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
    return hasattr(edges, "vertices") and comes_from(getattr(edges, "edges", None), "pyspark")


def is_spark_input(edges: Any) -> bool:
    """Whether this is a Spark DataFrame or a GraphFrame. Does not import pyspark."""
    return comes_from(edges, "pyspark") or is_graph_frame(edges)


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
