"""Recognise rows that hold several records: a record and its neighbours, or a bucket's members."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

from mpc_cc.io.reading.adapters.spreading import field_of
from mpc_cc.io.reading.columns import Role, named_ids, names
from mpc_cc.io.reading.columns.cells import (
    HEAD_ROWS,
    MARKERS,
    SEQUENCES,
    Head,
    as_text,
    is_number,
    items_of,
    kind_of,
)
from mpc_cc.io.reading.columns.choice import Origin, Spread
from mpc_cc.io.reading.columns.names import Heading, find_column, named, plain
from mpc_cc.io.reading.pairs import shown
from mpc_cc.options.reading import InputOptions

Lists = list[list[Any]]

_NO_IDS = ("fractions", "truths")
_ONE_NUMBER = re.compile(r"\d+(,\d+)?|\d{1,3}(,\d{3})+")  # with a decimal comma, or thousands


def find_spread(heading: Heading, head: Head, options: InputOptions) -> Spread | None:
    return _in_one_cell(heading, head, options) or _in_a_column_each(heading, head, options)


def named_sides(titles: Sequence[str], options: InputOptions) -> tuple[Any, Any, bool]:
    """The two ids, or a bucket and its record, where flags or names say; and which of those."""
    src = find_column(titles, options.src or "")
    if options.bucket:
        return find_column(titles, options.bucket[-1]), src, True
    if options.src is not None:
        return src, find_column(titles, options.dst or ""), False
    if ends := named_ids(titles, Role.EDGES):
        return *ends, False
    buckets = named(names.BUCKET, titles)
    return (buckets[0], None, True) if buckets else (None, None, False)


def _in_one_cell(heading: Heading, head: Head, options: InputOptions) -> Spread | None:
    titles = heading.titles
    lists = {i: rows for i, cells in head.items() if (rows := _lists(cells))}
    are_named = named_ids(titles, Role.EDGES)  # Their text is then never split.
    if are_named and not lists:
        return None
    texts = {i: list(map(as_text, cells)) for i, cells in head.items()}
    single = [i for i in head if i not in lists and kind_of(texts[i]) not in _NO_IDS]
    called = [i for i in named(names.MAYBE_ID, titles) if i in single]
    key, other, is_bucket = named_sides(titles, options)
    if key in lists and not is_bucket:
        key, other = other, key
    elif key is None and options.src is None and not is_bucket:
        key = next(iter(called or single), None)
    counts = named(names.BAND, titles) + named(names.IDLE, titles)
    rivals = {*called} - {key, *counts}  # They may hold the other id.
    if key not in texts or key in lists or (rivals and is_bucket and other is None):
        return None
    for at in head.keys() - {key} if other is None else head.keys() & {other}:
        is_bare = at not in lists and not are_named
        separator = _separator(texts[at], texts[key], titles[at]) if is_bare else ""
        if not (rows := _lists(head[at], separator) if separator else lists.get(at)):
            continue
        fields = _fields(next(chain(*rows), None))
        ids = [[as_text(field_of(item, fields[0])) for item in row] for row in rows]
        is_mutual = are_mutual(texts[key], ids)
        if kind_of(chain(*ids)) in _NO_IDS or (_are_composite_ids(head[at]) and not is_mutual):
            continue
        beside = [i for i in lists if list(map(len, lists[i])) == list(map(len, rows))]
        is_called = names.NEIGHBORS.match(plain(titles[at]))
        if other is None and not (is_bucket or is_mutual or is_called):
            if len({*single} - {at, *counts}) > 1 and not names.GROUP.match(plain(titles[key])):
                continue  # pairs, with a list among their attributes
            has_scores = any(kind_of(map(as_text, chain(*lists[i]))) == "fractions" for i in beside)
            is_bucket = not (has_scores or fields[1:]) and _is_bucket(heading, key, at, texts, ids)
        origins = [Origin((i,), i in beside) for i in range(len(titles))]
        origins[at] = Origin((at,), True, fields[0], separator)
        origins += [Origin((at,), True, field) for field in fields[1:]]
        last_kind = kind_of(as_text(field_of(item, fields[-1])) for item in chain(*rows))
        wants_score = options.threshold is not None and not options.names_score
        unnamed = "score" if wants_score and last_kind == "fractions" else "value"
        more = [field if isinstance(field, str) else unnamed for field in fields[1:]]
        return Spread(titles, (*titles, *more), tuple(origins), key, at, is_bucket)
    return None


def _in_a_column_each(heading: Heading, head: Head, options: InputOptions) -> Spread | None:
    """As in `id,nn1,nn2`, or in a saved array of indices."""
    titles = heading.titles
    if options.src is not None or options.bucket:
        return None
    series = defaultdict(list)
    for i in names.data_columns(titles):
        series[re.sub(r"_\d+(?=_|$)", "", plain(titles[i])) if any(titles) else i > 0].append(i)
    groups = [tuple(group) for group in series.values()]
    if len(groups) < 2 or len(groups[0]) > 1 or len(groups[1]) < 2:
        return None
    rows = list(zip(*(map(as_text, cells) for cells in head.values())))
    keys, ids = [row[groups[0][0]] for row in rows], [row[groups[0][0] + 1 :] for row in rows]
    if any(titles):
        is_called = names.NEIGHBORS.match(plain(titles[groups[1][0]]))
        are_neighbors = is_called or (len(groups[1]) > 2 and not set(keys).isdisjoint(chain(*ids)))
    else:
        are_neighbors = not options.names_score and _are_indices(rows)
    origins = [Origin(group) for group in groups if len(group) in (1, len(groups[1]))]
    kept = tuple(titles[origin.columns[0]] for origin in origins)
    return Spread(titles, kept, tuple(origins), 0, 1) if are_neighbors else None


def are_mutual(keys: list[str], lists: Lists) -> bool:
    """Whether every row lists itself, or most of the listed records that have a row list back."""
    own = {key: set(row) for key, row in zip(keys, lists)}
    back = [key in own[other] for key, row in own.items() for other in row - {key} if other in own]
    lists_itself = len(own) > 1 and all(key in row for key, row in own.items())
    lengths = list(map(len, own.values()))
    are_groups = max(lengths, default=0) > 1 and sum(lengths) == len(set().union(*own.values()))
    return lists_itself or (not are_groups and 2 * sum(back) >= len(back) > 0)


def _is_bucket(heading: Heading, key: int, at: int, texts: Head, lists: Lists) -> bool:
    """Whether the keys are buckets, and not records, where the lists are not mutual."""
    keys, items = texts[key], [item for item in chain(*lists) if item not in MARKERS]
    title, kind = plain(heading.titles[key]), kind_of(keys)
    if names.GROUP.match(title) or names.GROUP.match(plain(keys[0])) or title.endswith("hash"):
        return True
    serials, patterns = ({re.sub(r"\d+", "0", each) for each in cells} for cells in (keys, items))
    is_serial = len(keys) > len(serials) == 1 and serials.isdisjoint(patterns)
    if items and set(keys).isdisjoint(items) and (kind != kind_of(items) or is_serial):
        if not names.PLAIN_ID.match(title) and (kind == "hashes" or len({*items}) == len(items)):
            return True
    elif not all(lists) or {*keys} - set(map(str, range(len(keys) + 1))):
        return False  # A bucket is never empty, and numbered buckets have no gaps.
    raise heading.fault(
        f"column {heading.label(at)} holds lists, such as {shown(lists[0])} beside "
        f"{shown(keys[0])}. For a record's buckets, pass {heading.flags(bucket=at, src=key)}. "
        f"For a record's neighbours, pass {heading.flags(src=key, dst=at)}. "
        f"For a bucket's records, pass {heading.flags(bucket=key, src=at)}"
    )


def _lists(cells: list[Any], separator: str = "") -> Lists | None:
    """None unless every cell is a list or empty, and one is a list."""
    structs = [cell for cell in cells if isinstance(cell, dict) and cell]
    if structs and (
        len({*map(tuple, structs)}) == 1 < len(structs)
        or named(names.MAYBE_ID, list(map(str, structs[0])))
        or not all(is_number(as_text(value)) for value in structs[0].values())
    ):
        return None  # Other dicts lead from a record to its score.
    rows = []
    for cell in cells:
        if (items := items_of(cell, separator)) is None:
            return None
        rows.append(items)
    return rows if any(rows) or "[]" in map(as_text, cells) else None


def _are_composite_ids(cells: list[Any]) -> bool:
    return all(type(cell) is tuple for cell in cells) and len(set(map(len, cells))) == 1


def _separator(cells: list[str], keys: list[str], title: str) -> str:
    """What stands between ids in cells such as `b;c`, where no brackets show the list."""
    is_called, text = names.MEMBERS.match(plain(title)), "".join(cells)
    if all(map(_ONE_NUMBER.fullmatch, filter(None, cells))) and not is_called:
        return ""
    for mark in (mark for mark in ";|, " if mark in text and mark not in "".join(keys)):
        lists = [items_of(cell, mark) or [] for cell in cells]
        items = [item for row in lists if len(row) > 1 for item in row]
        are_known = bool(items) and {*items} <= {*keys} and are_mutual(keys, lists)
        are_numbers = all(map(str.isdecimal, chain(*lists))) and len(set(map(len, lists))) > 1
        is_prose = mark == " " or (mark == "," and ", " in text)
        if are_known or are_numbers or (is_called and not is_prose):
            return mark
    return ""


def _are_indices(rows: list[tuple[str, ...]]) -> bool:
    """Row i holds i, and then the numbers of other rows."""
    if len(rows) < 4 or any(row[0] != str(i) or row[0] in row[1:] for i, row in enumerate(rows)):
        return False
    if len(rows) >= HEAD_ROWS - 1 and len(rows[0]) > 4:  # more than a weight and a time
        return kind_of(chain(*rows)) == "integers"
    numbers = set(map(str, range(len(rows))))
    return all(len(numbers.intersection(row)) + row.count("-1") == len(row) for row in rows)


def _fields(item: Any) -> list[Any]:
    """The parts of a listed item: its id first, and then its values."""
    if isinstance(item, dict):
        keys = list(map(str, item))
        values = names.value_columns(keys)
        ids = named(names.MAYBE_ID, keys) or [i for i in range(len(keys)) if i not in values]
        return [keys[i] for i in (*ids[:1], *sorted(values - set(ids[:1])))] or [None]
    if isinstance(item, SEQUENCES) and len(item) > 1:
        return [1, 0] if kind_of([as_text(field_of(item, 0))]) == "fractions" else [0, 1]
    return [None]
