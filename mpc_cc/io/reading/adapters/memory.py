"""Tables, graphs and matrices that Python holds, as pairs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.buffers import to_arrow
from mpc_cc.io.ids import Ids
from mpc_cc.io.reading.adapters.tabular import Table, named_columns
from mpc_cc.io.reading.checks.matrices import SAMPLE_ROWS, refuse_integer_matrix
from mpc_cc.io.reading.columns import Notify, Role, choose_columns
from mpc_cc.io.reading.decoding.text.layout import check_declared
from mpc_cc.io.reading.kinds import comes_from
from mpc_cc.io.reading.pairs import BadRow, Pairs, numbered_loops, one_source
from mpc_cc.io.reading.values import to_pairs
from mpc_cc.options.reading import InputOptions


class InMemory(NamedTuple):
    batches: list[Pairs]
    objects: dict[str, Any] | None = None  # by their text: ids that Arrow cannot hold


def memory_pairs(source: Any, role: Role, options: InputOptions, notify: Notify) -> InMemory:
    options = options.for_edges if role == Role.EDGES else options.for_records
    if role != Role.EDGES:
        return _table(*named_columns(source, role, options), role, options, notify)
    if comes_from(source, "networkx") and hasattr(source, "adj"):
        number = {node: i for i, node in enumerate(source)}
        rows = [(number[src], number[dst], data) for src, dst, data in source.edges(data=True)]
        return _graph(list(source), named_columns(rows, role, options), options, notify)
    if comes_from(source, "networkx") and hasattr(source, "data"):  # a view of a graph's edges
        source = list(source.data())
    if comes_from(source, "igraph") and hasattr(source, "get_edgelist"):
        keys, is_named = source.es.attributes(), "name" in source.vs.attributes()
        ends = np.array(source.get_edgelist(), np.int64).reshape(-1, 2).T
        table = ["src", "dst", *keys], [*ends, *(source.es[key] for key in keys)]
        nodes = source.vs["name"] if is_named else list(range(source.vcount()))
        return _graph(nodes, table, options, notify)
    if comes_from(source, "scipy") and hasattr(source, "tocoo"):
        return _sparse(source, options, notify)
    if _is_dense_matrix(source, options):
        return _dense(source, options, notify)
    if _is_plain_edge_array(source, options):
        src, dst = source.astype(np.int64, copy=False).T
        return InMemory([Pairs(Ids(src), Ids(dst), None, pa.from_numpy_dtype(source.dtype))])
    return _table(*named_columns(source, role, options), role, options, notify)


def _is_plain_edge_array(source: Any, options: InputOptions) -> bool:
    return (
        type(source) is np.ndarray
        and source.shape[1:] == (2,)
        and source.dtype.kind in "iu"
        and source.dtype != np.uint64
        and options.src is None
        and (options.score, options.distance, options.bucket) == (None, None, None)
        and not (options.two_tables or options.sources or options.is_labels)
    )


def _table(
    names: list[str], values: list[Any], role: Role, options: InputOptions, notify: Notify
) -> InMemory:
    place = f"the {role.value}"
    if role == Role.EDGES and len(names) > 2 and not any(names):
        first_rows = zip(*(map(str, islice(column, SAMPLE_ROWS)) for column in values))
        refuse_integer_matrix(list(first_rows), options, place)
    columns = choose_columns(names, role, options, place, notify)
    if len({len(values[i]) for i in columns.used}) > 1:
        raise InputError(f"{place}: the columns differ in length")
    held = {}
    for position in columns.needed:
        parent, fields = columns.heading.path(position)
        if isinstance(values[parent], pa.Array | pa.ChunkedArray):
            held[parent] = values[parent]
        else:
            held[position] = reduce(_field, fields, values[parent])
    table = {i: _to_arrow(held[i], i in columns.buckets) for i in held}
    id_positions = columns.id_columns.pair if role == Role.EDGES else [columns.id_columns.src]
    ids = [i for i in id_positions if i in held]
    are_text = {"string" in str(table[i].type) for i in ids if table[i] is not None}
    mixes_types = len(are_text) > 1 and isinstance(values[0], list)
    for i in ids:
        if table[i] is None and isinstance(next(iter(held[i])), dict | list | np.ndarray):
            table[i] = _to_arrow(held[i], True)  # no ids: they are refused below
    objects: dict[str, Any] | None = None
    if mixes_types or any(table[i] is None for i in ids):
        objects = {}
        table |= {i: _as_text(held[i], objects, place) for i in ids}
    table |= {i: _as_text(held[i], None, place) for i in table if table[i] is None}
    try:
        return InMemory([to_pairs(table, columns, options)], objects)
    except BadRow as fault:
        raise InputError(f"{place}, row {fault.row} (from 0): {fault.cause}") from None


def _field(column: Any, name: str) -> list[Any]:
    """Of dicts, or of Spark's Rows. What is absent is null."""
    cells = (cell.asDict() if hasattr(cell, "asDict") else cell for cell in column)
    return [cell.get(name) if isinstance(cell, dict) else None for cell in cells]


def _to_arrow(values: Any, may_nest: bool) -> Any:
    """None for values that Arrow cannot hold as they are."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if type(values) is np.ndarray and values.dtype.kind in "iuf" and values.dtype.isnative:
        return to_arrow(values)
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        return None
    mixes_bytes = array.type == pa.binary() and any(isinstance(value, str) for value in values)
    return None if (pa.types.is_nested(array.type) and not may_nest) or mixes_bytes else array


def _as_text(values: Any, objects: dict[str, Any] | None, place: str) -> pa.Array:
    texts: list[str | None] = []
    for value in values.to_pylist() if hasattr(values, "to_pylist") else values:
        value = value.item() if isinstance(value, np.generic) else value
        is_null = value is None or type(value).__name__ in ("NAType", "NaTType")
        if is_null or (isinstance(value, float) and np.isnan(value)):
            texts.append(None)
            continue
        text = str(value).encode(errors="backslashreplace").decode()
        if objects is not None and objects.setdefault(text, value) != value:
            raise InputError(
                f"{place}: the ids {objects[text]!r} and {value!r} differ, but are written alike. "
                "Give all ids one type"
            )
        texts.append(text)
    return pa.array(texts, pa.string())


def _graph(nodes: list[Any], edges: Table, options: InputOptions, notify: Notify) -> InMemory:
    """The first two columns of `edges` are positions among the nodes, and the rest attributes."""
    if options.two_tables or options.sources:
        raise InputError("a graph has one set of nodes, so --two-tables and --sources do not apply")
    held = _table([""], [nodes], Role.VERTICES, options.for_records, notify)
    loops = held.batches[0]
    if len(set(map(type, nodes))) > 1 or any(isinstance(node, float | bool) for node in nodes):
        held = InMemory([], {})
        text = _as_text(nodes, held.objects, "the graph")
        loops = _table([""], [text], Role.VERTICES, options.for_records, notify).batches[0]
    loops = loops._replace(columns=None)
    if not len(edges[1][0]):
        return InMemory([loops], held.objects)
    pairs = _table(*edges, Role.EDGES, replace(options, src=1, dst=2), notify).batches[0]
    src, dst = (loops.src.take(ids.values) for ids in (pairs.src, pairs.dst))
    return InMemory([pairs._replace(src=src, dst=dst, type=loops.type), loops], held.objects)


def _is_dense_matrix(source: Any, options: InputOptions) -> bool:
    """Square, with rows that are called as the columns are. A small one may be a list of pairs."""
    is_frame = comes_from(source, "pandas") and hasattr(source, "columns")
    if not (is_frame or isinstance(source, np.ndarray)) or options.src or options.is_labels:
        return False
    if source.ndim != 2 or not 1 < source.shape[0] == source.shape[1]:
        return False
    if is_frame and list(source.columns) != list(range(len(source))):
        return set(map(str, source.columns)) == set(map(str, source.index))
    values = np.asarray(source)
    return len(values) > 3 or (len(values) == 3 and np.array_equal(values, values.T))


def _dense(matrix: Any, options: InputOptions, notify: Notify) -> InMemory:
    if options.threshold is None:
        raise InputError(
            f"the edges have shape {matrix.shape}, as a matrix has. Pass --threshold T to read "
            "its values as scores, and distance=True too for distances. For a list of pairs, "
            "pass --src and --dst"
        )
    nodes = list(getattr(matrix, "index", range(len(matrix))))
    if hasattr(matrix, "columns"):
        places = {str(name): i for i, name in enumerate(matrix.columns)}
        matrix = matrix.iloc[:, [places.get(str(node), i) for i, node in enumerate(nodes)]]
    values, is_distance = np.asarray(matrix), options.distance is not None
    ends = np.nonzero((is_distance | (values != 0)) & ~np.eye(len(values), dtype=bool))
    options = replace(options, distance=3) if is_distance else replace(options, score=3)
    return _graph(nodes, (["src", "dst", "value"], [*ends, values[ends]]), options, notify)


def _sparse(matrix: Any, options: InputOptions, notify: Notify) -> InMemory:
    """The values are a column `weight`. They have no other name, so a threshold selects them."""
    shape: Sequence[int] = matrix.shape
    if len(shape) != 2 or (shape[0] != shape[1] and not options.two_tables):
        raise InputError(
            f"the matrix has shape {shape}, and an adjacency matrix is square. If its rows and its "
            "columns are the records of two tables, pass --two-tables"
        )
    check_declared(max(shape), matrix.nnz, "the matrix")
    entries = matrix.tocoo(copy=True)
    if options.distance is None:
        entries.sum_duplicates()
    if options.distance is not None:  # a stored zero is an exact duplicate
        options = replace(options, distance=3)
    elif not options.unweighted and (options.score is not None or options.threshold is not None):
        options = replace(options, score=3)
    else:
        entries.eliminate_zeros()
    values = [entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data]
    if options.score is None and options.distance is None and (entries.data == 1).all():
        values.pop()
    names = ["src", "dst", "weight"][: len(values)]
    pairs = _table(names, values, Role.EDGES, options, notify).batches
    if not options.two_tables:
        return InMemory([*pairs, numbered_loops(0, shape[0])])
    sides = [one_source(Ids(np.arange(n)), side) for n, side in zip(shape, ("left", "right"))]
    return InMemory([*pairs, *(Pairs(ids, ids, declared=True) for ids in sides)])
