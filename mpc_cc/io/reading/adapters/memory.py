"""Tables, graphs and matrices that Python holds, as pairs."""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import to_arrow
from mpc_cc.io.ids import Ids
from mpc_cc.io.reading.adapters import graphs, matrices
from mpc_cc.io.reading.adapters.squares import Square, square_of
from mpc_cc.io.reading.adapters.tabular import Adapted, named_columns
from mpc_cc.io.reading.columns import Columns, Context, Role
from mpc_cc.io.reading.columns.cells import as_text, first_cells, head_of
from mpc_cc.io.reading.interpret import interpret
from mpc_cc.io.reading.pairs import BadRow, Pairs, numbered_loops, one_source
from mpc_cc.io.reading.values import to_pairs
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option


class InMemory(NamedTuple):
    batches: list[Pairs]
    objects: dict[str, Any] | None = None  # by their text: ids that Arrow cannot hold


# The first adapter that applies makes a table. Any other object is taken to be one already.
_ADAPTERS = (
    (graphs.is_networkx, graphs.networkx),
    (graphs.is_igraph, graphs.igraph),
    (matrices.is_sparse, matrices.sparse),
    (matrices.is_search_result, matrices.search_result),
    (matrices.is_dense, matrices.dense),
    (matrices.is_square, matrices.square),
)


def memory_pairs(source: Any, context: Context) -> InMemory:
    options = context.options
    if context.role != Role.EDGES:
        return _table(*named_columns(source, context.role, options), context)
    for applies, adapt in _ADAPTERS:
        if applies(source, options):
            try:
                adapted = adapt(source, options)
            except InputError as error:
                raise context.fault(error.args[0].removeprefix("the edges: ")) from None
            return _with_nodes(adapted, context._replace(options=adapted.options))
    if _is_plain_edge_array(source, options):
        src, dst = source.astype(np.int64, copy=False).T
        return InMemory([Pairs(Ids(src), Ids(dst), None, pa.from_numpy_dtype(source.dtype))])
    titles, values = named_columns(source, Role.EDGES, options)
    if matrix := _square(titles, values, options):
        return memory_pairs(matrix, context)
    return _table(titles, values, context)


def _square(titles: list[str], values: list[Any], options: InputOptions) -> Square | None:
    """A matrix may come as a table, with the names of its rows in a column."""
    if len(titles) < 3 or len(values[0]) > len(titles) or not options.may_be_matrix:
        return None
    rows = zip(*(map(as_text, first_cells(column, len(titles))) for column in values))
    return square_of([titles, *rows] if any(titles) else rows, is_cut=False)


def _is_plain_edge_array(source: Any, options: InputOptions) -> bool:
    return (
        type(source) is np.ndarray
        and source.shape[1:] == (2,)
        and source.dtype.kind in "iu"
        and source.dtype != np.uint64
        and options.src is None
        and options.no_partner is None
        and source.min(initial=0) >= 0  # -1 may stand for no partner
        and not (options.names_score or options.bucket)
        and not (options.two_tables or options.sources or options.is_labels)
    )


def _table(names: list[str], values: list[Any], context: Context) -> InMemory:
    role, options, place = context.role, context.options, context.name
    if role == Role.EDGES and len(set(map(len, values))) > 1:
        raise context.fault("the columns differ in length")
    columns = interpret(names, partial(head_of, values), context, None)
    if len({len(values[i]) for i in columns.used}) > 1:
        raise context.fault("the columns differ in length")
    if columns.spread:
        return InMemory([_converted({i: values[i] for i in columns.used}, columns)])
    held = {}
    for position in columns.needed:
        parent, fields = columns.heading.path(position)
        if isinstance(values[parent], pa.Array | pa.ChunkedArray):
            held[parent] = values[parent]
        else:
            held[position] = reduce(_field, fields, values[parent])
    table = {i: _to_arrow(held[i], i in columns.buckets or options.whole_records) for i in held}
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
    return InMemory([_converted(table, columns)], objects)


def _converted(table: dict[int, Any], columns: Columns) -> Pairs:
    try:
        return to_pairs(table, columns)
    except BadRow as fault:
        place = f"{columns.heading.place}, row {fault.row} (from 0)"
        raise InputError(f"{place}: {fault.cause}") from None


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


def _with_nodes(table: Adapted, context: Context) -> InMemory:
    """The pairs, and a loop for each node."""
    titles, values, options, nodes = table
    if nodes is None:
        return _table(titles, values, context)
    context = context.with_options(src=1, dst=2)
    if not isinstance(nodes, list):
        pairs = _table(titles, values, context).batches
        if isinstance(nodes, int):
            return InMemory([*pairs, numbered_loops(range(nodes))])
        sides = [one_source(Ids(np.arange(n)), side) for n, side in zip(nodes, ("left", "right"))]
        return InMemory([*pairs, *(Pairs(ids, ids, declared=True) for ids in sides)])
    if options.two_tables or options.sources:
        raise InputError(
            f"a graph has one set of nodes, so {option('two_tables')} and {option('sources')} do "
            "not apply"
        )
    graphs.require_distinct(nodes)
    of_nodes = Context(context.name, Role.VERTICES, options.for_records)
    (loops,), objects = _table([""], [nodes], of_nodes)
    if len(set(map(type, nodes))) > 1 or any(isinstance(node, float | bool) for node in nodes):
        objects = {}
        (loops,) = _table([""], [_as_text(nodes, objects, "the graph")], of_nodes).batches
    loops = loops._replace(columns=None)
    if not len(values[0]):
        return InMemory([loops], objects)
    (edges,) = _table(titles, values, context).batches
    src, dst = (loops.src.take(ids.values) for ids in (edges.src, edges.dst))
    return InMemory([edges._replace(src=src, dst=dst, type=loops.type), loops], objects)
