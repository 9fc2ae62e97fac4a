"""Quoting as it is written in practice, rewritten so that counting quotes tells inside from out."""

import re
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from mpc_cc.io.reading.decoding.text.blocks import QUOTE, count_lines, start_of_line
from mpc_cc.io.reading.decoding.text.layout import WHITESPACE
from mpc_cc.io.reading.pairs import BadRow, shown

MAX_QUOTED_BYTES = 1 << 24


class OpenQuote(BadRow):
    """The block ends inside a quoted field. The next block may close it."""


def standard_quotes(data: bytes, delimiter: str) -> bytes:
    """The same fields and lines, with every quote opening a field, closing one, or doubled."""
    if b'"' not in data or _is_standard(data, delimiter):
        return data

    def rewrite(match: re.Match[bytes]) -> bytes:
        if match["comment"] is not None:
            return match["comment"].replace(b'"', b"'")
        if match["standard"] is not None:
            return match["standard"]
        if match["escaped"] is not None:
            return _quoted(re.sub(rb'\\(["\\])', rb"\1", match["escaped"]))
        text = match["bare"].strip(b" \t")
        if text.startswith(b'"') and text.count(b'"') % 2:
            kind = OpenQuote if _UNCLOSED.match(data, match.start("bare")) else BadRow
            limit = f" within {MAX_QUOTED_BYTES >> 20} MB" * (len(data) >= MAX_QUOTED_BYTES)
            cause = f"the quote in {shown(text)} is not closed{limit}"
            raise kind(count_lines(data, match.start()), cause)
        return _quoted(text)

    return _fields_with_quotes(delimiter).sub(rewrite, data)


def whole_records(blocks: Iterable[bytes], delimiter: str) -> Iterator[bytes]:
    """Move the cuts between blocks out of quoted fields that span lines."""
    waiting = b""
    for block in blocks:
        stays_open = waiting and b'"' not in block
        waiting += block
        if stays_open and len(waiting) < MAX_QUOTED_BYTES:
            continue
        try:
            standard_quotes(waiting, delimiter)
        except OpenQuote as fault:
            if complete := _before_record(waiting, fault.row, delimiter):
                yield waiting[:complete]
                waiting = waiting[complete:]
            if len(waiting) < MAX_QUOTED_BYTES:
                continue
        except BadRow:
            pass  # the parser reports it, and knows the line
        yield waiting
        waiting = b""
    if waiting:
        yield waiting


def _before_record(data: bytes, line: int, delimiter: str) -> int:
    """Where the record starts that this line is part of."""
    while True:
        start = start_of_line(data, line)
        try:
            standard_quotes(data[:start], delimiter)
        except OpenQuote as fault:
            line = fault.row
        except BadRow:
            return 0
        else:
            return start


_UNCLOSED = re.compile(rb'"(?:[^"]*(?:""[^"]*)*|[^"\\]*(?:\\.[^"\\]*)*)\Z', re.DOTALL)


def _quoted(text: bytes) -> bytes:
    return b'"' + text.replace(b'"', b'""') + b'"'


def _separators(delimiter: str) -> bytes:
    return b" \t\n" if delimiter == WHITESPACE else delimiter.encode() + b"\n"


def _is_standard(data: bytes, delimiter: str) -> bool:
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == QUOTE)
    border = np.zeros(256, bool)
    border[[QUOTE, *_separators(delimiter)]] = True
    # Position -1 is the block's last line feed, which serves as the border before the first byte.
    return bool(
        len(quotes) % 2 == 0
        and border[codes[quotes[::2] - 1]].all()
        and border[codes[quotes[1::2] + 1]].all()
    )


@cache
def _fields_with_quotes(delimiter: str) -> re.Pattern[bytes]:
    separators = re.escape(_separators(delimiter))
    pad = b"" if delimiter == WHITESPACE else b" *" if delimiter == "\t" else rb"[ \t]*"
    end = pad + b"(?=[" + separators + b"])"
    field = (
        rb'(?P<standard>"[^"]*(?:""[^"]*)*")' + end,
        rb'"(?P<escaped>[^"\\]*(?:\\[\s\S][^"\\]*)*)"' + end,  # as Spark writes by default
        b'(?P<bare>[^"' + separators + b']*"[^' + separators + b"]*)",
    )
    start = b"(?<![^" + separators + b"])" + pad
    return re.compile(
        rb"(?m)(?P<comment>^[#%][ \t#%].*)|" + start + b"(?:" + b"|".join(field) + b")"
    )
