"""Judge a reading by the first rows of its table. Nothing here knows which tool wrote them."""

from collections import defaultdict
from itertools import chain, combinations

import numpy as np

from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.adapters.lists import are_mutual
from mpc_cc.io.reading.checks import direction
from mpc_cc.io.reading.checks.refusals import misread, refuse_ignored, refuse_marker
from mpc_cc.io.reading.columns import Columns, Role, named_ids, names
from mpc_cc.io.reading.columns.cells import MARKERS, Head, as_number, as_text, items_of, kind_of
from mpc_cc.io.reading.columns.names import named, plain
from mpc_cc.io.reading.pairs import shown
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option

Cells = dict[int, list[str]]

_MOST_COLUMNS = 20  # of unnamed integers in a list of pairs: more are a matrix, or one long list


def check_head(columns: Columns, head: Head, options: InputOptions) -> None:
    """Refuse where the values contradict the reading. `options` are the user's own."""
    cells = {i: list(map(as_text, column)) for i, column in head.items()}
    if options.unchecked or not all(cells.get(end) for end in columns.id_columns.pair):
        return
    if columns.buckets:
        return _buckets_are_no_records(columns, head, cells)
    if options.src is None and not columns.spread:
        _ids_are_no_values(columns, cells)
        _ids_are_alike(columns, cells)
        _an_id_names_one_record(columns, cells, options)
    _no_id_is_a_marker(columns, cells, options)
    _best_is_alike(columns, cells, options)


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
    kinds = {i: kind_of(column) for i, column in cells.items()}
    width, is_wide = len(heading.titles), len(heading.titles) > 3
    is_called = all(end in named(names.MAYBE_ID, heading.names) for end in pair)
    fractions = [end for end in pair if kinds[end] == "fractions"]
    evidence = None
    if is_called or any(each.is_plain_id for each in names.paired_id_columns(heading.names)):
        return
    if fractions and width > 2 and (len(fractions) == 1 or is_wide):
        evidence = f"column {heading.label(fractions[0])} holds fractions, not ids"
    elif truths := [end for end in pair if kinds[end] == "truths"]:
        evidence = f"column {heading.label(truths[0])} holds true and false, not ids"
    elif (
        is_wide
        and len(cells[pair[0]]) > 2
        and {*cells[pair[0]], *cells[pair[1]]} <= {"0", "1", "0.0", "1.0"}
    ):
        evidence = f"columns {heading.listed(pair)} hold only 0 and 1, as features do"
    elif width > _MOST_COLUMNS and not any(heading.titles) and {*kinds.values()} == {"integers"}:
        evidence = f"rows of {width:,} integers look like a matrix or one long list"
    if evidence:
        free = [
            i
            for i in names.data_columns(heading.titles)
            if kinds.get(i) in ("integers", "text", "hashes") and len({*cells[i]} - {"0", "1"}) > 0
        ]
        alike = [
            two for two in combinations(free, 2) if kinds[two[0]] == kinds[two[1]] and two != pair
        ]
        if alike and len(free) <= _MOST_COLUMNS:
            raise misread(columns, evidence, heading.flags(src=alike[0][0], dst=alike[0][1]))
        raise misread(
            columns, f"{evidence}. If this is a matrix, save it as text", option("format", "matrix")
        )


def _ids_are_alike(columns: Columns, cells: Cells) -> None:
    """Two columns describe one record if one follows from the other, and a third is alike."""
    heading, (src, dst) = columns.heading, columns.id_columns.pair
    left, right = cells[src], cells[dst]
    is_copy = len(left) > 1 and left == right and not named_ids(heading.titles, Role.EDGES)
    follows = len(set(zip(left, right))) in (len(set(left)), len(set(right)))
    if not (is_copy or (follows and set(left).isdisjoint(right))):
        return
    if not is_copy and (src, dst) in (each[:2] for each in names.paired_columns(heading.names)):
        return
    values = {columns.score, *named(names.MEASURE, heading.names)}
    words = [set(plain(name).split("_")) - {""} for name in heading.names]
    for anchor, twin in ((src, dst), (dst, src)):
        kind = kind_of(cells[anchor])
        for third in sorted({*names.data_columns(heading.titles), *cells} - {src, dst} - values):
            found = cells.get(third, [])
            is_alike = not found or kind_of(found) == kind
            shares_ids = kind != "integers" and not set(found).isdisjoint(cells[anchor])
            # As in query_name, query_hash, match_name, match_hash.
            after = third + twin - anchor
            is_parallel = after in set(range(len(words))) - {src, dst} and all(
                words[a] & words[b]
                for a, b in ((src, dst), (anchor, third), (twin, after), (third, after))
            )
            repeats_kinds = (
                after in cells
                and after > dst
                and kind_of(cells[after]) == kind_of(cells[twin]) == "hashes" != kind
            )
            if is_alike and (
                shares_ids
                or is_parallel
                or repeats_kinds
                or (is_copy and found and any(heading.titles))
            ):
                evidence = (
                    f"column {heading.label(twin)} only follows from {heading.label(anchor)}, as "
                    f"{shown(cells[twin][0])} from {shown(cells[anchor][0])}, and the other "
                    f"record seems to be in {heading.label(third)}"
                )
                raise misread(columns, evidence, heading.flags(src=anchor, dst=third))


def _an_id_names_one_record(columns: Columns, cells: Cells, options: InputOptions) -> None:
    """Another column of each side must not tell apart what the ids take for one record."""
    heading, ids = columns.heading, columns.id_columns
    paired = names.paired_columns(heading.names)
    own = next((each for each in paired if each[:2] == ids.pair), None)
    if own is None or ids.src_source is not None or options.two_tables is not None:
        return
    for other in paired:
        if other == own or other.side != own.side or names.MEASURE.match(other.stem):
            continue
        if other.src > own.src and not own.is_attribute(heading.names):
            continue
        seen = defaultdict(set)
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


def _no_id_is_a_marker(columns: Columns, cells: Cells, options: InputOptions) -> None:
    """A marker stands on one side only, beside records with no other partner, or it pads lists."""
    scores = cells.get(columns.score, [""] * len(cells[columns.id_columns.src]))  # type: ignore[arg-type]
    for at, other in (columns.id_columns.pair[::-1], columns.id_columns.pair):
        for marker in sorted(
            MARKERS.intersection(cells[at]) - {*cells[other], *(columns.no_partner or ())}
        ):
            rows = [i for i, cell in enumerate(cells[at]) if cell == marker]
            if columns.score is not None:  # With no score, or with padding, a row is read as alone.
                rows = [i for i in rows if abs(as_number(scores[i])) < 2**31 - 1]
            partners = [cells[other][i] for i in rows]
            real = [(i, cell) for i, cell in enumerate(cells[at]) if cell != marker]
            is_like_others = marker.isalpha() and all(
                len(cell) == len(marker) and cell.isupper() == marker.isupper() for _, cell in real
            )
            if (
                len(rows) < 2
                or is_like_others
                or (marker == "-1" and any(cell.startswith("-") for _, cell in real))
            ):
                continue
            are_alone = set(partners).isdisjoint(cells[other][i] for i, _ in real)
            marked = {scores[i] for i in rows}
            has_own_score = len(marked) == 1 and marked.isdisjoint(scores[i] for i, _ in real)
            if are_alone or has_own_score or len(set(partners)) < len(partners):
                refuse_marker(columns, at, marker, len(rows))


def _best_is_alike(columns: Columns, cells: Cells, options: InputOptions) -> None:
    heading, (src, dst) = columns.heading, columns.id_columns.pair
    is_stated = options.score is not None or options.distance is not None
    for at in sorted(cells.keys() & {columns.score, *columns.checked}):
        numbers = zip(cells[src], cells[dst], map(as_number, cells[at]))
        rows = [row for row in numbers if np.isfinite(row[2]) and row[1] not in MARKERS]
        name = plain(heading.names[at])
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
        elif shown_by and not (shown_by.is_distance and names.IDLE.match(name)):
            refuse_ignored(columns, at, f"scores: {shown_by.evidence}", shown_by.is_distance)
