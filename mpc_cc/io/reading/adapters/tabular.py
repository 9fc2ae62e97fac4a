"""Any table that Python holds, as names and columns."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Role, named_ids, names
from mpc_cc.io.reading.columns.cells import HEAD_ROWS, SEQUENCES, as_text, first_cells
from mpc_cc.io.reading.columns.id_columns import NAME_THE_IDS
from mpc_cc.io.reading.columns.names import Heading
from mpc_cc.io.reading.kinds import collected, comes_from, is_spark_input, spark_frame
from mpc_cc.io.reading.pairs import shown
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option

Table = tuple[list[str], list[Any]]  # a column without a name has the name ''

_AS_PAIRS = Heading(["key", "values"], "").flags(src=0, dst=1)


class Adapted(NamedTuple):
    """What an adapter makes of an object."""

    titles: list[str]
    columns: list[Any]
    options: InputOptions  # with what the object's form says of its columns
    # Where the first two columns are positions: the ids, or how many there are (on each side).
    nodes: list[Any] | int | tuple[int, int] | None = None


def named_columns(source: Any, role: Role, options: InputOptions) -> Table:
    titles, columns = _columns(_computed(source), role, options)
    first: list[Any] = [None, None]
    if len(titles) == 2:
        first = [next(iter(column), None) for column in columns]
    is_pair = isinstance(first[0], SEQUENCES) and len(first[0]) == 2
    if role == Role.EDGES and is_pair and isinstance(first[1], Real) and not options.bucket:
        # A pair and its score, as the dedupe library gives them.
        is_array = isinstance(columns[0], np.ndarray) and columns[0].ndim == 2
        ends = list(columns[0].T) if is_array else _of_rows(list(columns[0]), role)[1]
        return ["src", "dst", titles[1] or "score"], [*ends, columns[1]]
    are_lists = all(isinstance(cell, SEQUENCES) and len(cell) for cell in first)
    if role == Role.EDGES and are_lists and isinstance(next(iter(first[1])), float | np.floating):
        raise InputError(
            "the edges: a row holds several scores, as a list of clusters does. Pass one pair "
            "and its score a row"
        )
    return titles, columns


def _is_one_value(value: Any) -> bool:
    return isinstance(value, str | bytes) or not isinstance(value, Iterable)


def _computed(source: Any) -> Any:
    if is_spark_input(source):
        return collected(spark_frame(source))
    if comes_from(source, "splink") and hasattr(source, "as_duckdbpyrelation"):
        if "duckdb" in type(source).__module__:
            return source.as_duckdbpyrelation()
        return source.as_dict() if hasattr(source, "as_dict") else source.as_pandas_dataframe()
    if comes_from(source, "polars") and hasattr(source, "collect"):
        return source.collect()
    return source


def _columns(source: Any, role: Role, options: InputOptions) -> Table:
    if comes_from(source, "pandas") and (table := _of_pandas(source, role, options)):
        return table
    if role != Role.VERTICES and hasattr(source, "items"):  # id to cluster, or pair to score
        items = list(source.items())
        if all(_is_one_value(value) for _, value in items[:1]) and (items or role == Role.CLUSTERS):
            is_scored = role == Role.EDGES and isinstance(items[0][0], SEQUENCES)
            source = items if role == Role.CLUSTERS or is_scored else source
        elif not isinstance(source, Mapping) and _are_groups([value for _, value in items]):
            source = dict(items)  # a Series of lists
    if isinstance(source, Mapping):
        return _of_mapping(source, role, options)
    if hasattr(source, "__arrow_c_stream__") and not comes_from(source, "pandas"):
        try:
            stream = pa.chunked_array(source)  # a table is a stream of structs
        except pa.ArrowInvalid as error:  # such as the Int128 of polars
            cause = f"a column has a type that Arrow cannot hold ({error})"
            raise InputError(f"the {role.value}: {cause}. Cast it to text, or drop it") from None
        if pa.types.is_struct(stream.type):
            return [field.name for field in stream.type], stream.flatten()
        source = stream
    if isinstance(source, pa.Array | pa.ChunkedArray):
        return ([""], [source]) if role == Role.VERTICES else _of_rows(source.to_pylist(), role)
    if isinstance(source, np.ndarray) and (source.size or source.dtype.names):
        return _of_array(source, role)
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"cannot read {role.value} from a value of type {type(source).__name__}. Pass a path, "
            "an (m, 2) array, a frame, a networkx or igraph graph, or a scipy sparse matrix"
        )
    return _of_rows(list(source), role)


def _of_mapping(source: Mapping[Any, Any], role: Role, options: InputOptions) -> Table:
    """From names to columns, from labels to rows, or from a record or a bucket to a list."""
    titles, values = list(map(str, source)), list(source.values())
    are_mappings = bool(values) and all(isinstance(value, Mapping) for value in values)
    shapes = {tuple(map(str, value)) for value in values} if are_mappings else set()
    if len(shapes) == 1 and named_ids(keys := shapes.pop(), role) and not {*keys} & {*titles}:
        return _of_rows(values, role)
    columns = [list(value.values()) for value in values] if are_mappings else values
    is_matrix = are_mappings and any(key in source for value in values for key in value)
    is_edges = role == Role.EDGES and not options.is_labels
    if not is_edges or (not is_matrix and _are_columns(titles, values, options)):
        return titles, columns
    lists = [list(value.items()) for value in values] if are_mappings else values
    return ["key", "values"], [list(source), lists]


def _are_columns(titles: list[str], values: list[Any], options: InputOptions) -> bool:
    flag = options.bucket[-1] if options.bucket else options.src
    if flag is not None:
        return flag in titles or (flag not in ("key", "values") and len(titles) < HEAD_ROWS)
    if all(map(_is_one_value, values)):
        raise InputError(
            f"the edges are a dict of single values. For partners, pass {_AS_PAIRS}. For groups, "
            f"pass {option('bucket', 'values')}"
        )
    listed = [value for value in values[:HEAD_ROWS] if not _is_one_value(value)]
    lists = [list(map(as_text, first_cells(value))) for value in listed]
    patterns = {re.sub(r"\d+", "0", item) for row in lists for item in row}
    are_ids = all(re.sub(r"\d+", "0", title) in patterns for title in titles)
    are_words = all(re.fullmatch(r"[^\d./][^./]*", title) for title in titles[:2])
    is_even = len(set(map(len, lists))) == 1
    if names.has_plain_ids(titles) and not are_ids:
        return True
    if not (is_even and are_words) or (are_ids and len(lists[0]) < len(titles)):
        return False
    are_paired = named_ids(titles, Role.EDGES) and not (are_ids and titles[0][-1].isdecimal())
    if are_paired or names.named(names.BUCKET, titles):
        return True
    if are_ids or any(re.search(r"\d", title) for title in titles[:2]):
        return False
    as_columns = Heading(titles, "").flags(src=0, dst=len(titles[:2]) - 1)
    raise InputError(
        "the edges are a dict, and it could hold columns or neighbour lists. "
        f"For lists, pass {_AS_PAIRS}. For columns, pass {as_columns}"
    )


def _are_groups(rows: list[Any]) -> bool:
    """Lists of ids, of several lengths. Tuples, or mixed lists, are broken pairs."""
    if not rows or not all(isinstance(row, list | np.ndarray | set | frozenset) for row in rows):
        return False
    lengths, kinds = set(map(len, rows)), {type(item) for row in rows[:HEAD_ROWS] for item in row}
    is_uneven = len(lengths) > 1 or (isinstance(rows[0], set | frozenset) and lengths != {2})
    return is_uneven and len(kinds) == 1 and not issubclass(kinds.pop(), float | np.floating)


def _of_pandas(source: Any, role: Role, options: InputOptions) -> Table | None:
    """The levels of an index are columns too: recordlinkage keeps its pairs there."""
    index = source if hasattr(source, "nlevels") else getattr(source, "index", None)
    if index is None:
        return None
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    level_names = [name if isinstance(name, str) else "" for name in index.names]
    may_index_pairs = role == Role.EDGES and index.nlevels == 2
    if hasattr(source, "columns"):
        titles = [name if isinstance(name, str) else "" for name in source.columns]
        columns = [source.iloc[:, i] for i in range(len(titles))]
    elif role == Role.VERTICES:
        return (level_names, levels) if source is index else ([""], [source])
    elif may_index_pairs:
        if source is index:
            return ["src", "dst"] if not named_ids(level_names, role) else level_names, levels
        title = str(source.name)
        is_known = names.named(names.DISTANCE, [title]) or names.named(names.SCORE, [title])
        titles, columns = [title if is_known else "score"], [source]
    else:
        return None
    if may_index_pairs and _index_holds_pairs(index, titles, columns, options):
        called = names.paired_id_columns(level_names)
        is_clear = options.src or (called and not called[0].is_attribute(level_names))
        if not (is_clear and all(level_names)):
            level_names = ["src", "dst"]
        numbers = getattr(source, "columns", titles)
        return [*level_names, *map(str, titles if all(titles) else numbers)], [*levels, *columns]
    if role == Role.EDGES:  # Where only lists could hold ids, the index names their records.
        firsts = [cell for column in columns for cell in first_cells(column, 1)]
        holds_ids = {type(cell) for cell in firsts} - {float, bool} in ({list}, {np.ndarray})
    else:
        holds_ids = options.id_column == "index"
    if holds_ids and level_names == [""]:
        level_names = ["index"]  # as reset_index calls it
    for name, level in zip(level_names, levels):
        if name and name not in titles and (role != Role.EDGES or not named_ids(titles, role)):
            titles, columns = [*titles, name], [*columns, level]
    return titles, columns


def _index_holds_pairs(
    index: Any, titles: list[str], columns: list[Any], options: InputOptions
) -> bool:
    """`concat` and `groupby` also leave an index of two levels, above columns of ids."""
    if options.src is not None or options.bucket:
        wanted = options.bucket[0] if options.bucket else options.src
        return len(titles) < 2 or names.find_column(titles, str(wanted)) is None
    values = names.value_columns(titles)
    candidates = {i for i, column in enumerate(columns) if i not in values and _may_be_ids(column)}
    for paired in names.paired_id_columns(titles)[:1]:
        describes_records = paired.stem and paired.is_attribute(titles)  # as `name_a` does
        if paired.is_plain_id or (candidates & {paired.src, paired.dst} and not describes_records):
            return False
    if named_ids([str(name) for name in index.names], Role.EDGES):
        return True
    called_ids = names.named(names.ID, titles)
    if len(called_ids) > 1 and candidates.intersection(called_ids):
        return False
    if len(candidates) < 2:
        return True
    if _counts_rows(np.asarray(index.get_level_values(1))):
        return False
    raise InputError(
        f"the edges: the pairs could be in the index or in the columns. Pass {NAME_THE_IDS} to "
        "name two columns, after frame.reset_index() if they are in the index"
    )


def _counts_rows(level: np.ndarray) -> bool:
    """0, 1, 2 and so on, perhaps from 0 again for each group."""
    if level.dtype.kind != "i" or level[:1].any():
        return False
    return bool(((np.diff(level) == 1) | (level[1:] == 0)).all())


def _may_be_ids(column: Any) -> bool:
    """Features are fractions, or 0 and 1."""
    if column.dtype.kind not in "iufb":
        return True
    numbers = column.dropna().to_numpy(float)
    return bool((numbers % 1 == 0).all() and not np.isin(numbers, [0, 1]).all())


def _of_array(source: np.ndarray, role: Role) -> Table:
    if source.dtype.names:
        return list(source.dtype.names), [source[name] for name in source.dtype.names]
    if source.ndim == 1 and role == Role.CLUSTERS:
        return ["id", "label"], [np.arange(len(source)), source]
    if source.ndim == 1 and role == Role.VERTICES:
        return [""], [source]
    if source.ndim != 2 or source.shape[1] > 3:
        raise InputError(
            f"the {role.value} are an array of shape {source.shape}, and must be one of shape "
            "(m, 2). Pass an adjacency matrix as scipy.sparse.coo_array(matrix), "
            "and vectors with vectors=True"
        )
    return [""] * source.shape[1], list((source.A if isinstance(source, np.matrix) else source).T)


def _of_rows(rows: list[Any], role: Role) -> Table:
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(key for row in rows for key in row)
        return [str(key) for key in keys], [[row.get(key) for row in rows] for key in keys]
    if role == Role.VERTICES:
        return [""], [rows]
    if not rows:
        return ["", ""], [[], []]
    lists_dicts = isinstance(rows[0], list) and isinstance(next(iter(rows[0]), None), Mapping)
    if role == Role.EDGES and (_are_groups(rows) or lists_dicts):
        return ["group", "members"], [np.arange(len(rows)), rows]
    if len(rows) == 2 and isinstance(rows[0], np.ndarray) and rows[0].size > 3:
        raise InputError(
            f"the {role.value} are two arrays, and must be one of shape (m, 2). If they hold the "
            "two ids of each pair, pass numpy.column_stack(arrays)"
        )
    for number, row in enumerate(rows):
        if not isinstance(row, SEQUENCES) or len(row) != len(rows[0]):
            raise InputError(
                f"the {role.value}, row {number} (from 0): expected a pair shaped like the first "
                f"row, and found {shown(row)}"
            )
    columns = list(map(list, zip(*rows)))
    if len(columns) > 2 and all(isinstance(last, Mapping) for last in columns[-1]):
        titles, attributes = _of_rows(columns[-1], role)  # as networkx lists its edges
        return ["src", "dst", *titles], [*columns[:2], *attributes]
    fields = getattr(rows[0], "_fields", None) or getattr(rows[0], "__fields__", None)
    return list(fields or [""] * len(columns)), columns
