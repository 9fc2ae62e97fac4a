"""Tidy a block into plain CSV. No line feed is ever dropped, so line numbers stay true."""

import re

import numpy as np

from mpc_cc.io.reading.decoding.text.blocks import QUOTE, count_lines, outside_quotes
from mpc_cc.io.reading.decoding.text.layout import SHEET_ERROR, WHITESPACE, Layout
from mpc_cc.io.reading.decoding.text.quotes import standard_quotes
from mpc_cc.io.reading.pairs import BadRow, shown

_LINE_FEED, _TAB, _SPACE = 10, 9, 32
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}".encode()
ATTRIBUTES = r"[ \t]+\{.*\}[ \t]*$"


def tidy(data: bytes, layout: Layout, trim: bool = True) -> tuple[bytes, int]:
    """Without padding, comments and repeated headers; and how many comments looked like rows."""
    if layout.header_line and layout.header_line[:1] in data:
        data = re.sub(b"(?m)^" + re.escape(layout.header_line) + b"$", b"", data)
    if layout.has_attributes:
        data = re.sub(ATTRIBUTES.encode(), b"", data, flags=re.MULTILINE)
    if layout.has_quotes:
        data = standard_quotes(data, layout.delimiter)
    data = _without_padding(data, layout) if trim else data
    if any(mark in data for mark in layout.marks):
        return _without_comments(data, layout)
    return data, 0


def even_out(data: bytes, layout: Layout) -> bytes:
    """Drop empty rows and empty cells past the last column. Any other ragged row is a fault."""
    codes = np.frombuffer(data, np.uint8)
    starts, ends = _records(data, layout)
    is_delimiter = codes == ord(layout.delimiter)
    delimiters = _unquoted(np.flatnonzero(is_delimiter), data, layout)
    first = np.searchsorted(delimiters, starts)
    cells = np.searchsorted(delimiters, ends) - first + 1
    punctuation = np.flatnonzero(is_delimiter | (codes == QUOTE))

    def text_before(positions: np.ndarray) -> np.ndarray:
        return positions - np.searchsorted(punctuation, positions)

    empty = text_before(ends) == text_before(starts)
    cuts = np.where(empty, starts, ends)
    long = ~empty & (cells > layout.width)
    cuts[long] = delimiters[first[long] + layout.width - 1]
    ragged = ~empty & ((cells < layout.width) | (text_before(ends) > text_before(cuts)))
    if ragged.any():
        row = int(ragged.argmax())
        raise BadRow(
            count_lines(data, starts[row]),
            f"expected {layout.width} columns, and found {cells[row]}: "
            f"{shown(data[starts[row] : ends[row]])}{layout.way_to_groups}",
        )
    return _without(codes, cuts, ends)


def line_of_row(data: bytes, row: int, layout: Layout) -> int:
    starts, ends = _records(data, layout)
    return count_lines(data, starts[ends > starts][row])


def _records(data: bytes, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    ends = _unquoted(np.flatnonzero(np.frombuffer(data, np.uint8) == _LINE_FEED), data, layout)
    return np.append(0, ends[:-1] + 1), ends


def _unquoted(positions: np.ndarray, data: bytes, layout: Layout) -> np.ndarray:
    return outside_quotes(positions, data) if layout.has_quotes and b'"' in data else positions


def _without(codes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> bytes:
    """The bytes outside these disjoint ranges."""
    lengths = ends - starts
    dropped = np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    return (np.delete(codes, dropped) if len(dropped) else codes).tobytes()


def _without_padding(data: bytes, layout: Layout) -> bytes:
    """Trim every cell. In a whitespace list, leave one space between cells."""
    splits = layout.delimiter == WHITESPACE
    tabs = layout.delimiter != "\t" and b"\t" in data
    no_breaks = not splits and b"\xc2" in data and _NO_BREAK_SPACE in data
    if not (tabs or no_breaks or b" " in data):
        return data
    codes = np.frombuffer(data, np.uint8)
    blank = (codes == _SPACE) | (codes == _TAB) if tabs else codes == _SPACE
    if no_breaks:
        at = np.flatnonzero((codes[:-1] == _NO_BREAK_SPACE[0]) & (codes[1:] == _NO_BREAK_SPACE[1]))
        blank[at] = blank[at + 1] = True
    if splits and not (layout.has_quotes and b'"' in data):
        gap = blank | (codes == _LINE_FEED)
        if not (blank[0] or (gap[1:] & gap[:-1]).any()):
            return data.replace(b"\t", b" ") if tabs else data
    blanks = _unquoted(np.flatnonzero(blank), data, layout)
    starts = blanks[np.diff(blanks, prepend=-2) > 1]
    ends = blanks[np.diff(blanks, append=len(data) + 1) > 1] + 1
    border = np.zeros(256, bool)
    border[[_LINE_FEED, ord(layout.delimiter)]] = True
    outer = border[codes[starts - 1]] | border[codes[ends]]
    if not splits:
        return _without(codes, starts[outer], ends[outer])
    codes = codes.copy()
    codes[starts] = _SPACE
    return _without(codes, starts + ~outer, ends)


def _without_comments(data: bytes, layout: Layout) -> tuple[bytes, int]:
    codes = np.frombuffer(data, np.uint8)
    starts, ends = _records(data, layout)
    marked = np.isin(codes[starts], list(layout.marks))
    marked &= ~np.isin(starts, [match.start() for match in SHEET_ERROR.finditer(data)])
    starts, ends = starts[marked], ends[marked]
    delimiters = _unquoted(np.flatnonzero(codes == ord(layout.delimiter)), data, layout)
    cells = np.searchsorted(delimiters, ends) - np.searchsorted(delimiters, starts) + 1
    like_row = (cells >= layout.width) & ~np.isin(codes[starts + 1], list(b" \t\n" + layout.marks))
    if layout.delimiter == WHITESPACE:
        like_row &= cells == layout.width
    if layout.marks_start_ids:
        starts, ends = starts[~like_row], ends[~like_row]
    doubtful = 0 if layout.marks_start_ids or not layout.has_quotes else int(like_row.sum())
    return _without(codes, starts, ends), doubtful
