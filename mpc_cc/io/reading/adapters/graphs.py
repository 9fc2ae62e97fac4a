"""The graphs of networkx and igraph, as tables of positions among their nodes."""

from collections import Counter
from typing import Any

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.tabular import Adapted, named_columns
from mpc_cc.io.reading.columns import Role
from mpc_cc.io.reading.kinds import comes_from
from mpc_cc.options.reading import InputOptions


def is_networkx(source: Any, options: InputOptions) -> bool:
    return comes_from(source, "networkx") and (hasattr(source, "adj") or hasattr(source, "data"))


def networkx(graph: Any, options: InputOptions) -> Adapted:
    if not hasattr(graph, "adj"):  # a view of a graph's edges
        return Adapted(*named_columns(list(graph.data()), Role.EDGES, options), options)
    number = {node: i for i, node in enumerate(graph)}
    rows = [(number[src], number[dst], data) for src, dst, data in graph.edges(data=True)]
    return Adapted(*named_columns(rows, Role.EDGES, options), options, list(graph))


def is_igraph(source: Any, options: InputOptions) -> bool:
    return comes_from(source, "igraph") and hasattr(source, "get_edgelist")


def igraph(graph: Any, options: InputOptions) -> Adapted:
    keys, is_named = graph.es.attributes(), "name" in graph.vs.attributes()
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    nodes = graph.vs["name"] if is_named else list(range(graph.vcount()))
    columns = [*ends, *(graph.es[key] for key in keys)]
    return Adapted(["src", "dst", *keys], columns, options, nodes)


def require_distinct(nodes: list[Any]) -> None:
    """The names of igraph's vertices and of a matrix's rows may repeat, but ids may not."""
    for name, count in Counter(map(repr, nodes)).most_common(1):
        if count > 1:
            raise InputError(
                f"the edges: {count} vertices are called {name[:60]}, and would become one record. "
                "Give each its own name, or delete the names to have the vertices numbered"
            )
