"""A square matrix that is written as rows of text: with names or without, whole or a triangle."""

from collections.abc import Iterable, Sequence
from itertools import chain, dropwhile
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.io.reading.columns.cells import NULL_WORDS, as_number, is_number


class Square(NamedTuple):
    names: list[Any]
    values: np.ndarray  # NaN where there is none


def square_of(
    rows: Iterable[Sequence[str]], is_cut: bool, is_stated: bool = False
) -> Square | None:
    """None unless the rows show that they are a matrix. They may be cut short, as a head is."""
    rows = dropwhile(lambda row: len(row) == 1 and not is_number(row[0]), rows)  # titles
    first, second = list(next(rows, ())), list(next(rows, ()))
    if not second:
        return None
    filled = [cell for cell in first if cell]
    is_count = len(filled) == 1 and filled[0].isdecimal() and not _is_value(second[0])  # PHYLIP
    is_numbered = filled == list(map(str, range(len(filled))))
    has_corner = not first[0] or (not _is_value(first[0]) and second[:1] == first[1:2])
    has_names = has_corner or not _is_value(second[0]) or len(second) == len(first) + 1
    has_header = is_count or is_numbered or has_corner or _numbers(first[has_names:]) is None
    size = int(filled[0]) if is_count else len(first) - (has_names and not has_header)
    names: list[Any] = []
    body: list[np.ndarray] = []
    for row in chain([] if has_header else [first], [second], rows):
        if len(body) == size or (values := _numbers(row[has_names:])) is None or len(values) > size:
            return None
        names.append(row[0] if has_names else len(names))
        body.append(values)
    labels = first if has_header and not is_count else []
    if has_names and labels and labels[0] not in names and max(map(len, body)) < size:  # a corner
        labels, size = labels[1:], size - 1
    if is_numbered and not has_names and len(body) == size - 1 and not is_cut:  # It was a row.
        labels, names, body = [], list(range(size)), [np.arange(size), *body]
    count = len(body)
    if count > size or (count < size and not is_cut) or max(map(len, body)) > size:
        return None
    matrix = np.full((count, count), np.nan)
    for at, values in enumerate(body):
        matrix[at, : len(values)] = values[:count]
    is_named_alike = has_names and count > 1 and set(labels[:count]) == set(names)
    if is_named_alike and len(set(names)) == count:
        places = {name: i for i, name in enumerate(labels)}
        matrix = matrix[:, [places[name] for name in names]]
    is_shown = is_count or (is_named_alike and labels != ["0", "1"]) or looks_square(matrix)
    names = names if has_names else labels or names
    return Square(names, matrix) if is_shown or is_stated else None


def looks_square(values: np.ndarray) -> bool:
    """Every record is as like itself as any other is, and more so or less so than any pair."""
    diagonal, others = np.diagonal(values), values[~np.eye(len(values), dtype=bool)]
    is_too_small = len(values) < 2 + (not (others % 1).any())
    if is_too_small or np.ptp(diagonal) > 1e-3 * np.abs(diagonal).max() + 1e-3:
        return len(values) > 3 and np.array_equal(values, values.T)
    is_extreme = not (others < diagonal.min()).any() or not (others > diagonal.max()).any()
    is_symmetric = np.allclose(values, values.T, atol=1e-3, equal_nan=True)
    return bool(is_symmetric or (is_extreme and (len(values) > 3 or (others % 1).all())))


def _is_value(cell: str) -> bool:
    return not cell or cell in NULL_WORDS or is_number(cell)


def _numbers(cells: Sequence[str]) -> np.ndarray | None:
    try:
        return np.array(list(map(float, cells)))
    except ValueError:
        return np.array(list(map(as_number, cells))) if all(map(_is_value, cells)) else None
