"""Tell titles, the header and the first row of data apart."""

import re
from itertools import chain
from typing import NamedTuple

from mpc_cc.io.reading.columns import Context, Role, named_ids
from mpc_cc.io.reading.columns.cells import is_number, items_of
from mpc_cc.io.reading.columns.names import BUCKET, SCORE, SIDE_WORDS, find_column, named, plain
from mpc_cc.io.reading.decoding.text.sample import TITLE_ROWS, Row, usual_width
from mpc_cc.io.reading.pairs import shown
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option

_NAME_WORDS = frozenset(
    "id ids uid uuid key node vertex record entity item name label col column field index src dst "  # noqa: SIM905
    "source target from to left right first second head tail parent child start end user person "
    "customer account company product author email protein gene doc document cluster group class "
    "weight match duplicate original candidate sender receiver recipient friend follower "
    "matched other of url title symbol one two duplicates members neighbors matches".split()
)
_IS_HEADER, _IS_PAIR = option("header", True), option("header", False)
_CODE = re.compile(r"[A-Za-z]*(_|[a-z][A-Z])\w+")
_NUMBERED = re.compile(r"[A-Za-z ]+ (\d+|[A-Z])")
_NULL_WORDS = frozenset(["na", "n_a", "null", "none", "nan", "true", "false"])


class Start(NamedTuple):
    titles: list[Row]
    header: Row | None
    body: list[Row]


def find_start(rows: list[Row], context: Context, spaced: bool) -> Start:
    """Split a file's first rows. Refuses where the first could be names as well as ids."""
    role, options = context.role, context.options
    if options.header is not False:
        for at, row in enumerate(rows[:TITLE_ROWS]):
            if _has_known_names(row, rows[at + 1 :], role, options):
                return Start(rows[:at], row, rows[at + 1 :])
            if _is_plainly_data(row, rows):
                break
    at = _count_titles(rows, role)
    first, rest = rows[at], rows[at + 1 :]
    is_header = options.header
    if is_header is None:
        is_header = _is_header(first, rest, role)
        text = shown(", ".join(first.cells))
        if is_header is None and role == Role.EDGES:
            doubt = f"{text} could be column names or a pair, as the ids below look alike"
            if not spaced or named_ids(first.cells, role):
                raise context.fault(f"{doubt}. Pass {_IS_HEADER} or {_IS_PAIR}", first.line)
            context.tell(
                f"{doubt}. Reading it as a pair; pass {_IS_HEADER} if it is names", first.line
            )
        elif is_header:
            flag = f"; pass {_IS_PAIR} if it is a pair" if role == Role.EDGES else ""
            context.tell(f"reading {text} as column names{flag}", first.line)
    return Start(rows[:at], first, rest) if is_header else Start(rows[:at], None, rows[at:])


def _is_named_by_options(cells: list[str], role: Role, options: InputOptions) -> bool:
    """Whether the flags name these columns, or the pairs name the ids of a side table so."""
    flags = [options.src, options.dst, options.score, options.distance, *(options.bucket or ())]
    if role != Role.EDGES:
        if len(cells) > 1 and {*options.id_names} & {*map(plain, cells)} - SIDE_WORDS:
            return True
        flags = [options.id_column]
    wanted = [flag for flag in flags if isinstance(flag, str) and not flag.isdecimal()]
    return bool(wanted) and all(find_column(cells, flag) is not None for flag in wanted)


def _has_known_names(row: Row, rest: list[Row], role: Role, options: InputOptions) -> bool:
    cells = _without_numbered_columns(row.cells)
    if _is_named_by_options(cells, role, options):
        return True
    if role == Role.EDGES and len(cells) > 1 and named(BUCKET, cells):
        return not any(map(is_number, cells))
    last = rest[-1].cells if rest else []
    scores = [last[i] for i in named(SCORE, cells) if i < len(last)]
    if any(map(is_number, scores)) and len(cells) == usual_width(rest):
        return not any(map(is_number, cells))
    ends = named_ids(cells, role)
    if ends is None or any(map(is_number, cells)):
        return False
    if len(rest) > 2 and len(cells) > usual_width(rest) and ends[1] >= usual_width(rest):
        return False  # a title such as `links from Paris to Rome`
    names = [cells[end] for end in ends]
    if not any(names):
        return True  # the two levels of a saved index
    if not _are_name_words(names) and _look_like_values(names, cells, rest):
        return False  # paired by chance, such as `a@x.io,b@x.io`
    # `node1,node2` and `a,b` are names only where the ids below look different.
    could_be_ids = all(re.search(r"\d|^.$|^[^\W_]+[-_ ]?[AB]$", cells[end]) for end in ends)
    if not could_be_ids or named(SCORE, cells):
        return True
    shapes = {_shape(cells[end]) for end in ends}
    alike = any(_shape(cell) in shapes for other in rest for cell in other.cells)
    return not alike and (bool(rest) or any(len(name) > 1 for name in names))


def _without_numbered_columns(cells: list[str]) -> list[str]:
    """After a named index, pandas numbers the columns that have no name, from 0."""
    numbered = cells[2:] == list(map(str, range(len(cells) - 2)))
    is_index = not any(cells[:2]) or _are_name_words(cells[:2]) or cells[0] == "level_0"
    return [*cells[:2], *["value"] * (len(cells) - 2)] if numbered and is_index else cells


def _look_like_values(names: list[str], cells: list[str], rest: list[Row]) -> bool:
    recur = any(cell in names for row in rest if row.cells != cells for cell in row.cells)
    is_prose = any(" " in name for name in names) and not named(SCORE, cells)
    return recur or is_prose or any(re.search(r"@|://|\d\d|[3-9]", name) for name in names)


def _shape(cell: str) -> str:
    return "a" if len(cell) == 1 and cell.isalpha() else re.sub(r"\d+|(?<=.)[A-Z]$", "0", cell)


def _is_plainly_data(row: Row, rows: list[Row]) -> bool:
    return len(row.cells) == usual_width(rows) and all(map(is_number, row.cells[:2]))


def _count_titles(rows: list[Row], role: Role) -> int:
    """Leading rows of prose. A short row that could be a broken pair is left to be refused."""
    width = usual_width(rows[len(rows) // 2 :])
    numbered = all(is_number(row.cells[0]) for row in rows[len(rows) // 2 :])
    for at, row in enumerate(rows[: min(TITLE_ROWS, len(rows) - 1)]):
        filled = [cell for cell in row.cells if cell]
        words = " ".join(filled).split()
        prose = not is_number(filled[0]) and (numbered or (len(filled) == 1 and len(words) > 2))
        if width == 1:
            prose &= numbered and not is_number(rows[at + 1].cells[0])
        elif len(row.cells) == width or (len(row.cells) == width - 1 > 1 and len(words) < width):
            prose = False
        if not prose:
            return at
    return min(TITLE_ROWS, len(rows) - 1)


def _is_header(first: Row, rest: list[Row], role: Role) -> bool | None:
    """None where nothing tells."""
    cells = first.cells
    if len(cells) > 2 and not cells[0] and rest and all(row.cells[0].isdecimal() for row in rest):
        return all(cells[1:]) and rest[0].cells[0] in ("0", "1")  # a saved row index
    if any(map(is_number, cells)) or any(plain(cell) in _NULL_WORDS for cell in cells):
        return False
    if len(cells) == 1 and role != Role.VERTICES:
        return False  # and so it is refused as a ragged row
    others = [row.cells for row in rest if row.cells != cells]
    ids = cells[: 2 if role == Role.EDGES else 1]
    if any(cell in ids for row in others for cell in row[: len(ids)]):
        return False
    if named(SCORE, cells[len(ids) :]):
        return True
    below = [[row[i] for row in others if i < len(row) and row[i]] for i in range(len(cells))]
    if any(column and all(map(is_number, column)) for column in below):
        return True
    if any(map(_is_word_above_lists, cells, below)):
        return True
    if any(_shape(cell) == _shape(other) for i, cell in enumerate(ids) for other in below[i]):
        return None if named_ids(cells, role) and _are_name_words(ids) else False
    is_numbered = named_ids(ids, role) and all(map(_NUMBERED.fullmatch, ids))
    if is_numbered and others and not _are_name_words(ids):  # `Drug 1,Drug 2`
        return None if any(map(_NUMBERED.fullmatch, chain(*below[:2]))) else True
    # `main_company` above ids that are not written so is a name, whatever its other words.
    is_code = any(map(_CODE.fullmatch, ids)) and not any(map(_CODE.fullmatch, chain(*below)))
    if _are_name_words(ids) or (is_code and others and _have_name_words(ids)):
        return True
    if not others or any(re.search(r"@|://|\d\d", cell) for cell in ids):
        return False
    coded = [bool(column) and all(re.search(r"[\d@]", v) for v in column) for column in below]
    if all(coded[: len(ids)]) and len(others) > 2:
        return not any(re.search(r"\d", cell) for cell in ids) or None
    return None


def _is_word_above_lists(cell: str, below: list[str]) -> bool:
    is_word = bool(cell) and items_of(cell) is None
    return is_word and any(map(items_of, below)) and None not in map(items_of, below)


def _have_name_words(cells: list[str]) -> bool:
    return all(_NAME_WORDS.intersection(plain(cell).split("_")) for cell in cells)


def _are_name_words(cells: list[str]) -> bool:
    """`Company A` and `Matched Name` are names of columns. `Ford Motor Company` is not."""
    return _have_name_words(cells) and all(
        {"id", "ids", "name", "key"} & words or words <= _NAME_WORDS | SIDE_WORDS
        for words in (set(plain(cell).split("_")) for cell in cells)
    )
