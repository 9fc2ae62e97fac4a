"""Work out a text file's layout from its first lines."""

import os
import re
from dataclasses import replace
from functools import partial

from mpc_cc.io.reading.adapters.squares import square_of
from mpc_cc.io.reading.columns import Columns, Context, Role, named_ids
from mpc_cc.io.reading.columns.cells import HEAD_COLUMNS, HEAD_ROWS, Head, is_number
from mpc_cc.io.reading.decoding.text.blocks import HEAD_BYTES, NOT_TEXT
from mpc_cc.io.reading.decoding.text.documents import document_layout
from mpc_cc.io.reading.decoding.text.graph_formats import (
    GRAPH_FORMATS,
    could_be_metis,
    graph_format,
    graph_layout,
    refuse_other_formats,
)
from mpc_cc.io.reading.decoding.text.header import Start, find_start
from mpc_cc.io.reading.decoding.text.jsonl import is_one_document, jsonl_layout, looks_like_json
from mpc_cc.io.reading.decoding.text.layout import WHITESPACE, Layout
from mpc_cc.io.reading.decoding.text.records import ATTRIBUTES
from mpc_cc.io.reading.decoding.text.sample import (
    Row,
    detect_delimiter,
    is_comment,
    split_cells,
    split_rows,
    usual_width,
)
from mpc_cc.io.reading.interpret import interpret
from mpc_cc.io.reading.pairs import shown
from mpc_cc.io.reading.scores import THOUSANDS
from mpc_cc.spelling import option

_LINES_OF_A_LATER_PART = 100
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})\s*")
_STATED_DELIMITER = re.compile(r'(?i)"?sep=([^"\w])"?[,;\t]*')


def suffix_of(name: str) -> str:
    stem = re.sub(r"\.(gz|bz2|xz|zst)$", "", name.lower())
    return os.path.splitext(stem)[1][1:]


def detect_layout(head: str, context: Context, first: Layout | None) -> Layout | None:
    """None for a file of nothing but blanks and comments. `first` is that of an earlier part."""
    lines = head.split("\n")[:-1]
    content = next((line for line in lines if line.strip() and not is_comment(line)), None)
    if content is None:
        return None
    if "\0" in content:
        raise context.fault(NOT_TEXT)
    kind, suffix = context.options.format, suffix_of(context.name)
    if kind is None and context.role == Role.EDGES and context.options.delimiter is None:
        kind = graph_format(lines, suffix)
    if kind in GRAPH_FORMATS:
        return graph_layout(kind, lines, context)
    if kind is None and looks_like_json(lines):
        is_lines = (first.format if first else suffix) in ("jsonl", "ndjson")
        kind = "json" if not is_lines and is_one_document(lines) else "jsonl"
    if kind == "json":
        return document_layout(kind, context)
    if kind == "jsonl":
        return jsonl_layout(lines, context, first.columns if first else None)
    if kind is None:
        refuse_other_formats(content, context)
    return _table_layout(lines, context, first)


def _table_layout(lines: list[str], context: Context, first: Layout | None) -> Layout | None:
    role, options = context.role, context.options
    delimiter = options.delimiter or {"tsv": "\t", "edgelist": WHITESPACE}.get(options.format or "")
    if stated := _STATED_DELIMITER.fullmatch(lines[0]):  # Excel's own first line
        delimiter, lines = delimiter or stated[1], ["", *lines[1:]]
    filled = [line for line in lines[:100] if line.strip() and not is_comment(line)]
    has_attributes = all(re.fullmatch(r"[^\s,;]+ [^\s,;]+" + ATTRIBUTES, line) for line in filled)
    if has_attributes := has_attributes and bool(filled):
        context.tell("ignoring the attributes in braces")
        lines = [re.sub(ATTRIBUTES, "", line) for line in lines]
    if first and first.header_line and lines[0].encode() == first.header_line:
        # A folder may hold thousands of parts, and this one has shown what it is.
        delimiter, lines = first.delimiter, lines[:_LINES_OF_A_LATER_PART]
    delimiter = delimiter or detect_delimiter(
        lines, role, options.format or suffix_of(context.name)
    )
    rows = split_rows(lines, delimiter)
    if role == Role.EDGES and options.may_be_matrix and not (first and first.has_quotes):
        is_cut = len(rows) >= HEAD_ROWS or sum(map(len, lines)) > HEAD_BYTES // 2
        if options.format in ("matrix", "groups"):
            return document_layout(options.format, context, delimiter)
        if square_of((row.cells for row in rows), is_cut):
            return document_layout("matrix", context, delimiter)
    marks_start_ids = _marks_start_ids(rows, delimiter)
    rows = _without_comments(rows, role, marks_start_ids)
    if not rows:
        return None
    if first and first.delimiter == delimiter and _continues(rows, first, role):
        context = context.with_options(decimal=first.columns.options.decimal)
        columns = interpret(first.names, dict, context, first.columns)  # for its own folders
        return replace(first, columns=columns, skip=0, edges=None)

    start = find_start(rows, context, delimiter == WHITESPACE)
    if start.titles:
        title = shown(lines[start.titles[0].line])
        context.tell(f"skipping {len(start.titles)} title row(s), from {title}")
    if delimiter == WHITESPACE and options.format is None and could_be_metis(lines):
        uneven = next((row for row in rows if len(row.cells) != len(rows[0].cells)), rows[0])
        cause = f"expected {len(rows[0].cells)} columns, and found {len(uneven.cells)}"
        way = f"If this is a METIS graph, pass {option('format', 'metis')}"
        raise context.fault(f"{cause}. {way}", uneven.line)
    names = _names(start, lines, delimiter, role)
    if len(names) < 2:
        context = context._replace(name=context.place((start.header or start.body[0]).line))
    head = partial(_head, start, len(names))
    columns = interpret(names, head, context, first.columns if first else None)
    header, decimal = start.header, options.decimal or _decimal_mark(start.body, columns)
    counts = [match for line in lines[: rows[0].line] if (match := _SNAP_COUNTS.fullmatch(line))]
    return Layout(
        {WHITESPACE: "edgelist", "\t": "tsv"}.get(delimiter, "csv"),
        columns._replace(options=replace(options, decimal=decimal)),
        skip=header.stop if header else start.body[0].line,
        delimiter=delimiter,
        names=tuple(names),
        header_line=lines[header.line].encode() if header and options.header is None else b"",
        marks=b"#" if role != Role.EDGES and header and header.line == 0 else b"#%",
        marks_start_ids=marks_start_ids,
        has_attributes=has_attributes,
        edges=int(counts[0][1]) if counts else None,
        edges_binding=False,
    )


def _marks_start_ids(rows: list[Row], delimiter: str) -> bool:
    """Whether `#a,b` is a row. In a whitespace list or among numbers, it takes a sign of that."""
    if any(cell.startswith(("#", "%")) for row in rows for cell in row.cells[1:2]):
        return True
    unmarked = [row for row in rows if not row.is_marked]
    if delimiter == WHITESPACE or not unmarked:
        return not unmarked and delimiter != WHITESPACE
    return len(unmarked) == 1 < len(rows) or not is_number(unmarked[-1].cells[0])


def _without_comments(rows: list[Row], role: Role, marks_start_ids: bool) -> list[Row]:
    width = usual_width([row for row in rows if not row.is_marked] or rows) if rows else 0
    return [
        row
        for row in rows
        if not row.is_marked
        or (marks_start_ids and len(row.cells) >= width)
        or (row is rows[0] and len(row.cells) == width and named_ids(row.cells, role))
    ]


def _continues(rows: list[Row], first: Layout, role: Role) -> bool:
    """Whether this part is bare rows of the first part's table."""
    if not first.has_quotes or len(rows[0].cells) > first.width or len(rows[0].cells) < 2:
        return False
    if not any(first.names):
        return len(rows[0].cells) == first.width and not (
            named_ids(rows[0].cells, role) and all(map(is_number, rows[-1].cells))
        )
    ends = first.columns.id_columns.pair
    if len(rows[0].cells) <= max(ends) or named_ids(rows[0].cells, role):
        return False
    known = {name.casefold() for name in first.names if name}
    repeats = any(cell.casefold() in known for row in rows[:30] for cell in row.cells)
    differs = any(is_number(a) < is_number(b) for a, b in zip(rows[0].cells, rows[-1].cells))
    return not repeats and not differs


def _names(start: Start, lines: list[str], delimiter: str, role: Role) -> list[str]:
    body = start.body
    if start.header:
        names = list(start.header.cells)
        if names[0].startswith(("#", "%")):
            names[0] = names[0][1:]
        # R saves quoted row numbers without a heading; other tools leave the last heading empty.
        numbered = all(
            len(row.cells) == len(names) + 1 and lines[row.line].startswith(f'"{number}"')
            for number, row in enumerate(body, 1)
        )
        if body and numbered and not lines[start.header.line].rstrip().endswith(delimiter):
            return ["", *names]
        if lines[start.header.line].rstrip(" ").endswith(delimiter) and body:
            names += [""] * (_filled_width(lines[start.header.line], delimiter, body) - len(names))
        return names
    width = len(body[0].cells)
    if delimiter != WHITESPACE:
        width = max(width, _filled_width(lines[body[0].line], delimiter, body))
    if width == 1 < usual_width(body[len(body) // 2 :]) and role != Role.VERTICES:
        width = usual_width(body[len(body) // 2 :])
    above = next((line for line in reversed(lines[: body[0].line]) if line.strip()), "")
    commented = split_cells(above.lstrip("#% \t"), delimiter) if is_comment(above) else []
    known = len(commented) == width and named_ids(commented, role)
    return commented if known else [""] * width


def _filled_width(line: str, delimiter: str, body: list[Row]) -> int:
    """A line may end in empty cells that other rows fill."""
    return min(len(split_cells(line + "_", delimiter)), max(len(row.cells) for row in body))


def _head(start: Start, width: int) -> Head:
    names = start.header and start.header.cells
    rows = [row.cells for row in start.body if row.cells != names]
    positions = range(min(width, HEAD_COLUMNS))
    return {i: [row[i] if i < len(row) else "" for row in rows] for i in positions}


def _decimal_mark(body: list[Row], columns: Columns) -> str | None:
    """The mark that some score shows beyond doubt, if no other contradicts it."""
    at = None if columns.spread else columns.score
    scores = [row.cells[at] for row in body if at is not None and at < len(row.cells)]
    clear = [s for s in scores if not re.fullmatch(THOUSANDS, s.replace(".", ","))]
    marks = {re.findall("[.,]", s)[-1] for s in clear if re.search("[.,]", s)}
    return marks.pop() if len(marks) == 1 else None
