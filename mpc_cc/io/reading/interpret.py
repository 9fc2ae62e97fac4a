"""From a table's names and first rows to its reading: find its shape, choose columns, and check."""

import re
from collections.abc import Callable, Sequence
from functools import reduce

from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.adapters.lists import find_spread
from mpc_cc.io.reading.adapters.spreading import field_of, spread_rows
from mpc_cc.io.reading.checks.head import check_head
from mpc_cc.io.reading.columns import Columns, Context, Role, choose_columns, names
from mpc_cc.io.reading.columns.cells import NULL_WORDS, PADDING_IDS, Head, as_text, first_cells
from mpc_cc.io.reading.columns.choice import OVERALL_SCORES, Spread
from mpc_cc.io.reading.pairs import BadRow


def interpret(
    titles: Sequence[str], read_head: Callable[[], Head], context: Context, first: Columns | None
) -> Columns:
    """`first` is the reading of an earlier part, which holds for any part with the same names."""
    options = context.options
    if context.role != Role.EDGES or options.is_labels:
        return choose_columns(titles, context)
    if first and first.stored_titles == tuple(titles):
        head, spread = Head(), first.spread
    else:
        head, first = read_head(), None
        spread = find_spread(names.Heading(titles, context.name), head, options)
    columns = _spread_columns(spread, context) if spread else choose_columns(titles, context)

    dst = columns.heading.word(columns.id_columns.dst)
    is_padded = spread or (options.src is None and names.NEIGHBOR.match(dst))
    no_partner = {*(PADDING_IDS if is_padded else ()), options.no_partner} - {None}
    floats = first.floats if first else _saved_as_floats(columns, head)
    columns = columns._replace(no_partner=frozenset(map(str, no_partner)), floats=floats)
    judge_head(columns, head)
    return columns


def judge_head(columns: Columns, head: Head) -> None:
    """Check a head as it will be read: with its lists spread, and its structs opened."""
    if not any(head.values()):
        return
    if spread := columns.spread:
        held = [i for i, origin in enumerate(spread.origins) if head.keys() >= {*origin.columns}]
        try:
            table = spread_rows(head, spread, held)[0] if spread.members in held else {}
        except BadRow:  # The reader will name the row.
            return
        head = {position: first_cells(values) for position, values in table.items()}
    paths = {position: columns.heading.path(position) for position in columns.needed}
    head = head | {
        position: [reduce(field_of, fields, cell) for cell in head[parent]]
        for position, (parent, fields) in paths.items()
        if parent in head and position not in head
    }
    check_head(columns, head)


def _spread_columns(spread: Spread, context: Context) -> Columns:
    options, key, members = context.options, spread.key + 1, spread.members + 1
    if spread.is_bucket:
        context = context.with_options(src=members, bucket=options.bucket or (key,))
    else:
        context = context.with_options(src=key, dst=members)
    columns = choose_columns(spread.titles, context)._replace(spread=spread, options=options)
    if options.names_score or options.threshold is not None:
        return columns
    # One value beside a whole list describes the record, unless it is plainly the score.
    of_pairs = [i for i, each in enumerate(spread.origins) if each.is_list or each.columns[1:]]
    if columns.score is not None and columns.score not in of_pairs:
        if columns.heading.word(columns.score) in OVERALL_SCORES:
            return columns
        return columns._replace(score=None, kind=Kind.UNSCORED)
    return columns._replace(checked=tuple(i for i in columns.checked if i in of_pairs))


def _saved_as_floats(columns: Columns, head: Head) -> tuple[int, ...]:
    """A join that leaves gaps makes floats of one side's integers, and 2 is then saved as 2.0."""
    src, dst = columns.id_columns.pair

    def all_match(pattern: str, at: int) -> bool:
        cells = (cell for cell in map(as_text, head.get(at, ())) if cell and cell not in NULL_WORDS)
        matches = map(re.compile(pattern).fullmatch, cells)
        return bool(next(matches, None)) and all(matches)

    sides = ((src, dst), (dst, src)) if len(head.get(src, ())) > 1 else ()
    integers = r"\d+|\[[\d, ]*\]"
    return tuple(
        at for at, other in sides if all_match(r"\d+\.0", at) and all_match(integers, other)
    )
