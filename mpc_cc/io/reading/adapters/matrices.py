"""Matrices, and the two arrays that a search for neighbours returns, as tables of pairs."""

from dataclasses import replace
from typing import Any

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.io.reading.adapters.squares import Square, looks_square
from mpc_cc.io.reading.adapters.tabular import Adapted
from mpc_cc.io.reading.checks.direction import of_matrix
from mpc_cc.io.reading.decoding.text.layout import check_declared
from mpc_cc.io.reading.kinds import comes_from
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option

_TITLES = ["row", "column", "value"]
_SCORES, _DISTANCES = option("score", "value"), option("distance", "value")
_PADDING_INDICES = [-1, 2**31 - 1, 2**32 - 1, 2**63 - 1]  # An unsigned 2^64 - 1 wraps to -1.
_ROUNDING = 0.01  # of the largest distance: how far below 0 long vectors can put one


def _with_values(options: InputOptions, is_distance: bool) -> InputOptions:
    if options.unweighted:
        return options
    return replace(options, distance=3) if is_distance else replace(options, score=3)


def is_search_result(source: Any, options: InputOptions) -> bool:
    if not isinstance(source, tuple | list) or len(source) != 2:
        return False
    shapes = {tuple(getattr(part, "shape", ())) for part in source}
    is_ragged = all(getattr(part, "dtype", None) == np.dtype(object) for part in source)
    if len(shapes) > 1 or any(hasattr(part, "columns") for part in source):
        return False
    return len(shapes.pop()) == 2 or (is_ragged and np.ndim(next(iter(source[0]), 0)) == 1)


def search_result(source: Any, options: InputOptions) -> Adapted:
    """Values and indices, in either order. Row i lists the neighbours of record i, best first."""
    first, second = map(np.asarray, source)
    count = len(first)
    lengths = [len(row) for row in first] if first.ndim == 1 else first.shape[1]
    values, indices = (np.concatenate(a) if a.ndim == 1 else a.ravel() for a in (first, second))
    if indices.dtype.kind == "f":
        values, indices = indices, values
    if indices.dtype.kind not in "iu" or len(values) != len(indices):
        raise InputError("expected (distances, indices), with an integer for each value")
    rows, indices = np.repeat(np.arange(count), lengths), indices.astype(np.int64, copy=False)
    is_padding = np.isin(indices, _PADDING_INDICES) | (np.abs(values) >= np.float32(3e38))
    rows, indices, values = (each[~is_padding] for each in (rows, indices, values))
    if not options.two_tables and (outside := (indices < 0) | (indices >= count)).any():
        raise InputError(
            f"row {rows[outside][0]} lists the neighbour {indices[outside][0]}, but "
            f"there are {count:,} rows. If the queries are other records than the neighbours, "
            f"pass {option('two_tables', True)}"
        )
    same_row = rows[1:] == rows[:-1]
    rises = (same_row & (values[1:] > values[:-1])).any()
    falls = (same_row & (values[1:] < values[:-1])).any()
    is_distance = options.distance is not None
    if options.score is None and not options.unweighted and rises == falls and not is_distance:
        raise InputError(
            "the order of the values does not show which are best. Pass "
            f"{_SCORES} for scores, or {_DISTANCES} for distances"
        )
    is_reversed = falls if is_distance else rises and options.score
    if rises != falls and is_reversed and not options.unchecked:
        raise _contradicted("each row starts with its best value", _SCORES if falls else _DISTANCES)
    is_distance |= options.score is None and bool(rises)
    if is_distance and values.min(initial=0) > -_ROUNDING * values.max(initial=0):
        values = values.clip(min=0)
    sizes = (count, 0) if options.two_tables else count
    return Adapted(_TITLES, [rows, indices, values], _with_values(options, is_distance), sizes)


def is_dense(source: Any, options: InputOptions) -> bool:
    """Square, with rows that are called as the columns are. A small one may be a list of pairs."""
    is_frame = comes_from(source, "pandas") and hasattr(source, "columns")
    if not (is_frame or isinstance(source, np.ndarray)) or options.src or options.is_labels:
        return False
    if source.ndim != 2 or not 1 < source.shape[0] == source.shape[1]:
        return False
    if is_frame and list(source.columns) != list(range(len(source))):
        are_numbers = all(kind.kind in "iubf" for kind in source.dtypes)
        return are_numbers and set(map(str, source.columns)) == set(map(str, source.index))
    values = np.asarray(source)
    if values.dtype.kind not in "iubf":
        return False
    return len(values) > 3 or (len(values) == 3 and np.array_equal(values, values.T))


def dense(matrix: Any, options: InputOptions) -> Adapted:
    nodes = list(getattr(matrix, "index", range(len(matrix))))
    if hasattr(matrix, "columns"):
        places = {str(name): i for i, name in enumerate(matrix.columns)}
        matrix = matrix.iloc[:, [places.get(str(node), i) for i, node in enumerate(nodes)]]
    values = np.asarray(matrix)
    if values.dtype.kind != "f":
        values = values.astype(float)
    is_stated = options.names_score or options.threshold is not None
    if not (is_stated or nodes != list(range(len(nodes))) or looks_square(values)):
        raise InputError(
            f"the edges have shape {values.shape}, as a matrix has, but are not symmetric. Pass "
            f"{option('src', 1)}, {option('dst', 2)} for pairs, {option('vectors', True)} for "
            f"vectors, {_DISTANCES} for distances, or {_SCORES} for scores"
        )
    return square(Square(nodes, values), options)


def is_square(source: Any, options: InputOptions) -> bool:
    return isinstance(source, Square)


def square(matrix: Square, options: InputOptions) -> Adapted:
    """An absent value, or a score of 0, is no pair."""
    values, is_distance = matrix.values, _holds_distances(matrix.values, options)
    is_pair = ~np.isnan(values) & (is_distance | (values != 0)) & ~np.eye(len(values), dtype=bool)
    columns = [*np.nonzero(is_pair), values[is_pair]]
    is_plain = (options.threshold, options.score, is_distance) == (None, None, False)
    if is_plain and (columns[2] == 1).all():  # an adjacency matrix
        return Adapted(_TITLES[:2], columns[:2], options, matrix.names)
    return Adapted(_TITLES, columns, _with_values(options, is_distance), matrix.names)


def _holds_distances(values: np.ndarray, options: InputOptions) -> bool:
    """A record matches itself best, unless the diagonal has been blanked."""
    is_distance, own = options.distance is not None, np.nan_to_num(np.diagonal(values))
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if options.unchecked or options.unweighted or not largest:
        return is_distance
    if (np.abs(own) > 1e-3 * largest).any():
        if is_distance and (own >= 0.999 * np.nanmax(values, axis=1)).all():
            raise _contradicted("its diagonal holds the largest values", _SCORES)
        return is_distance
    shown = is_distance or of_matrix(values)
    if shown is None and options.score is None:
        raise InputError(
            "the matrix has no diagonal, or one of zeros, so it may hold scores or distances. "
            f"For scores pass {_SCORES}, and for distances {_DISTANCES}"
        )
    if shown and options.score is not None:
        raise _contradicted(
            "its diagonal is 0, and its triangles are those of distances", _DISTANCES
        )
    return bool(shown)


def _contradicted(evidence: str, flags: str) -> InputError:
    return InputError(
        f"the matrix seems to be read the wrong way round: {evidence}. To read it so, add "
        f"{option('unchecked', True)}. Otherwise, pass only {flags}"
    )


def is_sparse(source: Any, options: InputOptions) -> bool:
    return comes_from(source, "scipy") and hasattr(source, "tocoo")


def sparse(matrix: Any, options: InputOptions) -> Adapted:
    """The values are a column `weight`. They have no other name, so a threshold selects them."""
    shape = matrix.shape
    if len(shape) != 2 or (shape[0] != shape[1] and not options.two_tables):
        raise InputError(
            f"the matrix has shape {shape}, and an adjacency matrix is square. If its rows and its "
            f"columns are the records of two tables, pass {option('two_tables', True)}"
        )
    check_declared(max(shape), matrix.nnz, "the matrix")
    entries, summed = matrix.tocoo(copy=True), matrix.tocoo(copy=True)
    is_distance = options.distance is not None  # A stored zero is then an exact duplicate.
    is_stated = options.names_score
    summed.sum_duplicates()
    if summed.nnz < entries.nnz and not is_distance:  # The stored order is evidence, so it is kept.
        entries = summed
    has_scores = not options.unweighted and (is_stated or options.threshold is not None)
    if not has_scores:
        entries.eliminate_zeros()
    elif not (is_stated or options.unchecked) and _may_hold_distances(entries, options.threshold):
        raise InputError(
            "the matrix may hold distances, since it has their triangles or no value "
            f"reaches the threshold. For scores pass {_SCORES}, and for distances {_DISTANCES}"
        )
    # The head is to hold the first rows and the rows that they list, so that they can be compared.
    is_first = np.isin(entries.row, np.append(entries.row[:30], entries.col[:30]))
    order = np.argsort(~is_first, kind="stable") if has_scores else slice(None)
    columns = [entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data]
    width = 3 if has_scores or (entries.data != 1).any() else 2
    titles = ["row", "column", "score" if has_scores else "weight"][:width]
    options = _with_values(options, is_distance) if is_stated else options
    sizes = shape if options.two_tables else shape[0]
    return Adapted(titles, [each[order] for each in columns[:width]], options, sizes)


def _may_hold_distances(entries: Any, threshold: float) -> bool:
    rows, columns = entries.shape
    if 2 * entries.nnz > rows * columns and rows == columns and not entries.diagonal().any():
        return bool(of_matrix(entries.toarray().astype(float)))
    return bool(entries.nnz > 2 and entries.data.max() < threshold)
