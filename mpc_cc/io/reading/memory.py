"""Arrays, lists, frames, networkx graphs and sparse matrices as pairs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.buffers import to_arrow
from mpc_cc.io.ids import Ids
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading.columns import Notify, Role, choose_columns, is_bucket_name, named_ids
from mpc_cc.io.reading.kinds import comes_from, spark_frame
from mpc_cc.io.reading.pairs import BadRow, Pairs, numbered_loops, shown
from mpc_cc.io.reading.text.layout import check_declared
from mpc_cc.io.reading.values import to_pairs


class InMemory(NamedTuple):
    batches: list[Pairs]
    objects: dict[str, Any] | None = None  # by their text: ids that Arrow cannot hold


def memory_pairs(source: Any, role: Role, options: InputOptions, notify: Notify) -> InMemory:
    options = options.for_edges if role == Role.EDGES else options.for_records
    if role == Role.EDGES and comes_from(source, "networkx") and hasattr(source, "adj"):
        return _networkx(source, options, notify)
    if role == Role.EDGES and comes_from(source, "scipy") and hasattr(source, "tocoo"):
        return _sparse(source, options, notify)
    if role == Role.EDGES and _is_plain_edge_array(source, options):
        src, dst = source.astype(np.int64, copy=False).T
        return InMemory([Pairs(Ids(src), Ids(dst), None, pa.from_numpy_dtype(source.dtype))])
    return _table(*_named_columns(source, role, options), role, options, notify)


def _is_plain_edge_array(source: Any, options: InputOptions) -> bool:
    return (
        type(source) is np.ndarray
        and source.shape[1:] == (2,)
        and source.dtype.kind in "iu"
        and source.dtype != np.uint64
        and options.src is None
        and (options.score, options.distance, options.bucket) == (None, None, None)
    )


def _named_columns(source: Any, role: Role, options: InputOptions) -> tuple[list[str], list[Any]]:
    if comes_from(source, "pyspark"):
        source = spark_frame(source).toArrow()
    if comes_from(source, "pandas") and hasattr(source, "columns"):
        names = [name if isinstance(name, str) else "" for name in source.columns]
        return names, [source.iloc[:, i] for i in range(len(names))]
    if role == Role.CLUSTERS and hasattr(source, "items"):  # a dict or a Series: id to cluster
        items = list(source.items())
        if not items or np.ndim(items[0][1]) == 0:
            source = items
    if role == Role.CLUSTERS and isinstance(source, np.ndarray) and not source.dtype.names:
        source = {"id": np.arange(len(source)), "label": source} if source.ndim == 1 else source
    if isinstance(source, Mapping):
        names = [str(name) for name in source]
        if role == Role.EDGES and not _names_columns(names, options):
            raise InputError(
                "the edges are a dict, and it could hold columns or neighbour lists. Call its "
                "columns src and dst, or pass networkx.Graph(neighbours)"
            )
        return names, list(source.values())
    if isinstance(source, pa.Array | pa.ChunkedArray) or comes_from(source, "pandas"):
        if role == Role.VERTICES:
            return [""], [source]
    elif hasattr(source, "__arrow_c_stream__"):
        table = pa.RecordBatchReader.from_stream(source).read_all()
        return table.column_names, table.columns
    if isinstance(source, np.ndarray) and source.dtype.names:
        return list(source.dtype.names), [source[name] for name in source.dtype.names]
    if isinstance(source, np.ndarray) and source.size:
        if source.ndim == 1 and role == Role.VERTICES:
            return [""], [source]
        if source.ndim != 2 or source.shape[1] > 3:
            raise InputError(
                f"the {role.value} are an array of shape {source.shape}, and must be one of shape "
                "(m, 2). Pass an adjacency matrix as scipy.sparse.coo_array(matrix)"
            )
        return [""] * source.shape[1], list(
            (source.A if isinstance(source, np.matrix) else source).T
        )
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"cannot read {role.value} from a value of type {type(source).__name__}. Pass a path, "
            "an (m, 2) array, a frame, a networkx graph or a scipy sparse matrix"
        )
    return _columns_of_rows(list(source), role)


def _names_columns(names: list[str], options: InputOptions) -> bool:
    flagged = options.src is not None or options.bucket
    return bool(flagged or named_ids(names, Role.EDGES) or any(map(is_bucket_name, names)))


def _columns_of_rows(rows: list[Any], role: Role) -> tuple[list[str], list[Any]]:
    if role == Role.VERTICES and not (rows and isinstance(rows[0], Mapping)):
        return [""], [rows]
    if not rows:
        return ["", ""], [[], []]
    if isinstance(rows[0], Mapping) and all(isinstance(row, Mapping) for row in rows):
        return [str(key) for key in rows[0]], [[row.get(key) for row in rows] for key in rows[0]]
    for number, row in enumerate(rows):
        is_row = isinstance(row, tuple | list | np.ndarray | set | frozenset)
        if not is_row or len(row) != len(rows[0]):
            raise InputError(
                f"the {role.value}, row {number} (from 0): expected a pair shaped like the first "
                f"row, and found {shown(row)}"
            )
    return list(getattr(rows[0], "_fields", [""] * len(rows[0]))), list(map(list, zip(*rows)))


def _table(
    names: list[str], values: list[Any], role: Role, options: InputOptions, notify: Notify
) -> InMemory:
    place = f"the {role.value}"
    columns = choose_columns(names, role, options, place, notify)
    if len({len(values[i]) for i in columns.used}) > 1:
        raise InputError(f"{place}: the columns differ in length")
    table = {i: _to_arrow(values[i], i in columns.buckets) for i in columns.used}
    ends = [columns.src, columns.dst] if role == Role.EDGES else [columns.src]
    kinds = {"string" in str(table[i].type) for i in ends if table[i] is not None}
    objects: dict[str, Any] | None = None
    if any(table[i] is None for i in ends) or (len(kinds) > 1 and isinstance(values[0], list)):
        objects = {}
        table |= {i: _as_text(values[i], objects, place) for i in ends}
    table |= {i: _as_text(values[i], None, place) for i in table if table[i] is None}
    try:
        return InMemory([to_pairs(table, columns, options)], objects)
    except BadRow as fault:
        raise InputError(f"{place}, row {fault.row} (from 0): {fault.cause}") from None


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


def _networkx(graph: Any, options: InputOptions, notify: Notify) -> InMemory:
    """Edge attributes are columns."""
    nodes = list(graph)
    held = _table([""], [nodes], Role.VERTICES, options.for_records, notify)
    loops = held.batches[0]
    if len(set(map(type, nodes))) > 1 or any(isinstance(node, float | bool) for node in nodes):
        held = InMemory([], {})
        text = _as_text(nodes, held.objects, "the graph")
        loops = _table([""], [text], Role.VERTICES, options.for_records, notify).batches[0]
    number = {node: i for i, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    keys = list(dict.fromkeys(key for _, _, attributes in edges for key in attributes))
    if not edges:
        return InMemory([loops], held.objects)
    ends = [np.array([number[edge[end]] for edge in edges], np.int64) for end in (0, 1)]
    values = ends + [[attributes.get(key) for _, _, attributes in edges] for key in keys]
    names, by_position = ["src", "dst", *map(str, keys)], replace(options, src=1, dst=2)
    pairs = _table(names, values, Role.EDGES, by_position, notify).batches[0]
    src, dst = (loops.src.take(end) for end in ends)
    return InMemory([pairs._replace(src=src, dst=dst, type=loops.type), loops], held.objects)


def _sparse(matrix: Any, options: InputOptions, notify: Notify) -> InMemory:
    """The values are a column `weight`. They have no other name, so a threshold selects them."""
    shape: Sequence[int] = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix has shape {shape}, and an adjacency matrix is square")
    check_declared(shape[0], matrix.nnz, "the matrix")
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
    return InMemory([*pairs, numbered_loops(0, shape[0])])
