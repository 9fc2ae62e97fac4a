"""Judge a reading by the first rows of its table. Nothing here knows which tool wrote them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, combinations

import numpy as np

from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.adapters.lists import are_mutual
from mpc_cc.io.reading.adapters.partners import SMALLEST_PADDING
from mpc_cc.io.reading.checks import direction
from mpc_cc.io.reading.checks.refusals import misread, refuse_ignored, refuse_marker
from mpc_cc.io.reading.columns import Columns, names
from mpc_cc.io.reading.columns.cells import (
    MARKERS,
    SHORT_MARKERS,
    Head,
    as_number,
    as_text,
    is_number,
    items_of,
    kind_of,
)
from mpc_cc.io.reading.columns.id_columns import NAME_THE_IDS
from mpc_cc.io.reading.columns.names import Heading, named
from mpc_cc.io.reading.pairs import shown
from mpc_cc.spelling import option

Cells = dict[int, list[str]]

_AS_A_MATRIX = f"For a matrix, save its square alone as CSV, and pass {option('format', 'matrix')}"
_IDS = ("integers", "text", "hashes")
_MOST_COLUMNS = 20  # of unnamed integers in a list of pairs: more are a matrix, or one long list


def check_head(columns: Columns, head: Head) -> None:
    """Refuse where the values contradict the reading."""
    cells = {i: list(map(as_text, column)) for i, column in head.items()}
    if columns.options.unchecked or not all(cells.get(end) for end in columns.id_columns.pair):
        return
    if columns.buckets:
        return _buckets_are_no_records(columns, head, cells)
    if columns.options.src is None and not columns.spread:
        _ids_are_no_values(columns, cells)
        _ids_are_alike(columns, cells)
        _an_id_names_one_record(columns, cells)
    _no_id_is_a_marker(columns, cells)
    _best_is_alike(columns, cells)


def _buckets_are_no_records(columns: Columns, head: Head, cells: Cells) -> None:
    src, last = columns.id_columns.src, columns.buckets[-1]
    lists = [list(map(as_text, items_of(cell) or ())) for cell in head.get(last, ())]
    if any(key in row for key, row in zip(cells[src], lists)):
        return  # Where each record lists itself too, the lists do serve as buckets.
    are_known = kind_of(cells[src]) == "text" and not set(cells[src]).isdisjoint(chain(*lists))
    if are_known or are_mutual(cells[src], lists):
        evidence = f"column {columns.heading.label(last)} lists other records, and not buckets"
        raise misread(columns, evidence, columns.heading.flags(src=src, dst=last), "bucket")


def _ids_are_no_values(columns: Columns, cells: Cells) -> None:
    heading, pair = columns.heading, columns.id_columns.pair
    if {*pair} <= {*named(names.MAYBE_ID, heading.names)} or names.has_plain_ids(heading.names):
        return
    kinds, width = {i: kind_of(column) for i, column in cells.items()}, len(heading.titles)
    bits = [i for i, column in cells.items() if {*column} <= {"0", "1", "0.0", "1.0"}]
    fractions = [end for end in pair if kinds[end] == "fractions"]
    labels = heading.titles if any(heading.titles) else [column[0] for column in cells.values()]
    words = {label for label in labels[1:] if label and not is_number(label)}
    if len(words & {*cells[pair[0]]}) > 1 and np.mean([*map(is_number, cells[pair[1]])]) >= 0.5:
        raise heading.fault(f"the rows are called as the columns are. {_AS_A_MATRIX}")
    if fractions and width > 1 + len(fractions):
        evidence = f"column {heading.label(fractions[0])} holds fractions, not ids"
    elif truths := [end for end in pair if kinds[end] == "truths"]:
        evidence = f"column {heading.label(truths[0])} holds true and false, not ids"
    elif width > 3 and len(cells[pair[0]]) > 2 and {*pair} <= {*bits}:
        evidence = f"columns {heading.listed(pair)} hold only 0 and 1, as features do"
    elif width > _MOST_COLUMNS and not any(heading.titles) and {*kinds.values()} == {"integers"}:
        evidence = f"rows of {width:,} integers look like a matrix or one long list"
    else:
        return
    free = [i for i in names.data_columns(heading.titles) if kinds.get(i) in _IDS and i not in bits]
    for src, dst in combinations(free if len(free) <= _MOST_COLUMNS else (), 2):
        if kinds[src] == kinds[dst]:
            raise misread(columns, evidence, heading.flags(src=src, dst=dst))
    raise heading.fault(f"{evidence}. Name the ids with {NAME_THE_IDS}. {_AS_A_MATRIX}")


def _ids_are_alike(columns: Columns, cells: Cells) -> None:
    """The two columns hold the same kind of thing, and neither only describes the other."""
    heading, (src, dst) = columns.heading, columns.id_columns.pair
    is_copy = len(cells[src]) > 1 and cells[src] == cells[dst] and any(heading.titles)
    are_paired = (src, dst) in [each[:2] for each in names.paired_columns(heading.names)]
    are_apart = {*cells[src]}.isdisjoint(cells[dst]) and not are_paired
    if names.has_plain_ids(heading.names) or not (is_copy or are_apart):
        return
    values = {columns.score, src, dst, *named(names.MEASURE, heading.names)}
    for record, other in ((src, dst), (dst, src)):
        follows = _follows(cells, [record], [other])
        kinds = kind_of(cells[record]), kind_of(cells[other])
        evidence = (
            f"column {heading.label(other)} seems to describe column {heading.label(record)}, "
            f"as {shown(cells[other][0])} beside {shown(cells[record][0])}"
        )
        thirds = sorted({*names.data_columns(heading.titles)} - values)
        for third in thirds if follows or kinds[0] != kinds[1] else ():
            fourth = third + other - record
            repeats = _repeats_columns(heading, cells, [record, other, third, fourth])
            if repeats or _shares_ids(cells[record], cells[other], cells.get(third, [])):
                flags = heading.flags(src=record, dst=third)
                if repeats and not _follows(cells, (record, third), (other, fourth)):
                    sources, ids = (record, third), (other, fourth)  # A record takes both.
                    if kinds == ("integers", "text"):
                        sources, ids = ids, sources
                    flags = heading.flags(sources=sources, src=ids[0], dst=ids[1])
                evidence += f", and the other record to start in column {heading.label(third)}"
                raise misread(columns, evidence, flags)
        is_digest = kinds[1] == "hashes" != kinds[0] and len(cells[other][0]) >= 8
        if is_digest and follows and columns.score is None and len(cells[src]) > 1:
            raise misread(columns, evidence, heading.flags(bucket=other, src=record))


def _follows(cells: Cells, records: Sequence[int], others: Sequence[int]) -> bool:
    """Whether each id in the first columns always has the same value beside it in the second."""
    ids, values = (
        [cell for at in each for cell in cells.get(at, ())] for each in (records, others)
    )
    return len(set(zip(ids, values))) == len(set(ids))


def _shares_ids(own: list[str], other: list[str], third: list[str]) -> bool:
    """Integers meet by chance, and a column may only repeat one end of its row."""
    is_new = any(cell not in ends for cell, *ends in zip(third, own, other))
    if not is_new or kind_of(third) != kind_of(own):
        return False
    return own == other or (kind_of(own) != "integers" and not {*own}.isdisjoint(third))


def _repeats_columns(heading: Heading, cells: Cells, four: list[int]) -> bool:
    """As in `query_name,query_size,match_name,match_size`, or in two kinds of value, twice."""
    if len({*four} & {*range(len(heading.names))}) < 4:
        return False
    kinds = [kind_of(cells.get(at, ())) for at in four]
    is_unnamed = not any(heading.titles) and all(any(cells.get(at, ())) for at in four)
    if kinds[:2] == kinds[2:] and kinds[0] != kinds[1] and (kinds[1] == "hashes" or is_unnamed):
        return True
    sides, _, stems = zip(*(heading.word(at).partition("_") for at in four))
    return all(stems) and stems[:2] == stems[2:] and sides[0] == sides[1] != sides[2] == sides[3]


def _an_id_names_one_record(columns: Columns, cells: Cells) -> None:
    """Another column of each side must not tell apart what the ids take for one record."""
    heading, ids = columns.heading, columns.id_columns
    paired = names.paired_columns(heading.names)
    own = next((each for each in paired if each[:2] == ids.pair), None)
    if own is None or ids.src_source is not None or columns.options.two_tables is not None:
        return
    for other in paired:
        if other == own or other.side != own.side or names.MEASURE.match(other.stem):
            continue
        if other.src > own.src and own.is_called_id:
            continue
        seen: dict[str, set[str]] = defaultdict(set)
        for id_at, value_at in zip(ids.pair, other[:2]):
            for record, value in zip(cells[id_at], cells.get(value_at, ())):
                seen[record] |= {value} - MARKERS - {""}
        split = [record for record, values in seen.items() if len(values) > 1]
        if split and kind_of(cells[other.src]) not in ("fractions", "truths"):
            sources, records = sorted((own, other))
            first, second = map(shown, sorted(seen[split[0]])[:2])
            evidence = (
                f"the id {shown(split[0])} of {heading.listed(ids.pair)} comes with both {first} "
                f"and {second} in {heading.listed(other[:2])}, so it may not name one record"
            )
            flags = heading.flags(sources=sources[:2], src=records.src, dst=records.dst)
            raise misread(columns, evidence, flags)


def _no_id_is_a_marker(columns: Columns, cells: Cells) -> None:
    """A marker stands beside records with no other partner, or on one side it pads lists."""
    src, dst = columns.id_columns.pair
    ids = {*cells[src], *cells[dst]} - {*(columns.no_partner or ())}
    # Among numbers, nothing tells a marker 0 from a record with many neighbours.
    zero = set() if any(map(is_number, ids - {"0"})) else {"0"}
    for marker in sorted(ids & (MARKERS | zero)):
        sides = [at for at in (dst, src) if marker in cells[at]]
        found = [_marked_records(columns, cells, at, marker, len(sides) == 1) for at in sides]
        # An outer join marks both sides. A record that lists its pairs both ways is no marker.
        if all(found) and (len(sides) == 1 or found[0] != found[1]):
            refuse_marker(columns, marker, {at: cells[at].count(marker) for at in sides})


def _marked_records(
    columns: Columns, cells: Cells, at: int, marker: str, is_one_sided: bool
) -> set[str]:
    """Those beside the marker in this column, if it does seem to stand for no partner."""
    src, dst = columns.id_columns.pair
    scores = cells.get(-1 if columns.score is None else columns.score, ["0"] * len(cells[src]))
    rows = list(zip(cells[at], cells[src if at == dst else dst], scores))
    real = [row for row in rows if marker not in row[:2]]
    marked = [row for row in rows if row[0] == marker]
    # A row whose score is absent, 0 or padding is read as having no partner.
    marked = [row for row in marked if abs(as_number(row[2])) < SMALLEST_PADDING]
    if columns.kind in (Kind.SIMILARITY, Kind.PROBABILITY) and marker in SHORT_MARKERS:
        marked = [row for row in marked if as_number(row[2]) != 0]
    partners, own_scores = ({row[i] for row in marked} for i in (1, 2))
    if (
        len(marked) < 2
        or not real
        or len(own_scores) > 1
        or _is_like(marker, [row[0] for row in real])
    ):
        return set()
    are_alone = partners.isdisjoint(row[1] for row in real) and (at, marker) != (src, "-1")
    has_own_score = own_scores.isdisjoint(row[2] for row in real)
    is_padding = is_one_sided and len(partners) < len(marked)
    return partners if are_alone or has_own_score or is_padding else set()


def _is_like(marker: str, ids: list[str]) -> bool:
    """NA is a record among codes of two capitals, and -1 among negative numbers."""
    if marker == "-1":
        return any(each.startswith("-") for each in ids)
    return marker.isupper() and all(
        len(each) == len(marker) and each.isupper() and each.isalpha() for each in ids
    )


def _best_is_alike(columns: Columns, cells: Cells) -> None:
    heading, (src, dst) = columns.heading, columns.id_columns.pair
    is_stated = columns.options.names_score
    for at in sorted(cells.keys() & {columns.score, *columns.checked}):
        numbers = zip(cells[src], cells[dst], map(as_number, cells[at]))
        rows = [row for row in numbers if math.isfinite(row[2]) and row[1] not in MARKERS]
        name = heading.word(at)
        shown_by = direction.by_self_pairs(rows)
        if at == columns.score or names.DISTANCE.match(name):
            trust_order = not is_stated and columns.kind != Kind.PROBABILITY
            shown_by = shown_by or direction.by_nearest(rows, trust_order)
        if at == columns.score:
            if shown_by and shown_by.is_distance != (columns.kind == Kind.DISTANCE):
                right, wrong = ("distance", "score")[:: 1 if shown_by.is_distance else -1]
                evidence = (
                    f"in column {heading.label(at)}, {shown_by.evidence}, so "
                    f"{'low' if shown_by.is_distance else 'high'} values seem to mean alike"
                )
                raise misread(columns, evidence, heading.flags(**{right: at}), wrong * is_stated)
        elif shown_by and (names.DISTANCE.match(name) or _singles_out_loops(rows, name)):
            refuse_ignored(columns, at, f"scores: {shown_by.evidence}", shown_by.is_distance)


def _singles_out_loops(rows: list[direction.Row], name: str) -> bool:
    """They all have one value. A weight does so by chance, unless that is a full match's 1."""
    own = [round(value, 3) for src, dst, value in rows if src == dst]
    is_share = own[0] == 1 == max(value for _, _, value in rows)
    return len(own) > len({*own}) == 1 and (is_share or not names.IDLE.match(name))
