"""Cut a stream of bytes into blocks of whole lines, in UTF-8, each line ending in a line feed.

A BadRow that a stream of blocks raises counts lines from the end of the last block that it yielded.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from mpc_cc.io.reading.decoding.files import peek
from mpc_cc.io.reading.pairs import BadRow
from mpc_cc.spelling import option

BLOCK_BYTES = 1 << 20
HEAD_BYTES = 1 << 18
MAX_LINE_BYTES = 1 << 26
MAX_COLUMNS = 100_000

QUOTE = ord('"')

_ENCODING = option("encoding", like="NAME")
NOT_TEXT = f"this is not text. If it is, pass {_ENCODING}"
MIXED_ENCODINGS = f"this line is not UTF-8, though others are. Repair it, or pass {_ENCODING}"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END = b"\x1a"
_REWRITTEN = (b"\r", _DOS_END, codecs.BOM_UTF8)  # by `_line_feeds`
_QUOTED_FIELD = re.compile(rb'(?<![^,;|\t\r\n ])("[^"]*(?:""[^"]*)*")(?=[,;|\t\r\n ])')
_IN_WORD = rb'[^,;|\t\n "]'
# The first 1,000 bytes, and then all but the last character. No UTF-8 sequence is cut.
_LONG_WORD = re.compile(
    rb"(?<!%b)(%b{1000}[\x80-\xbf]{0,3})%b*(?=%b)(?![\x80-\xbf])" % ((_IN_WORD,) * 4)
)
_LONGEST_HELD = 1 << 16  # a record of several ids


def count_lines(data: bytes, stop: int | None = None) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8)[:stop] == 10))


def sniff_encoding(stream: Any, stated: str | None) -> tuple[str | None, Any]:
    """The encoding that the file marks or the user states. None is UTF-8 or a code page."""
    start, stream = peek(stream, 256)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, stream
    even, odd = start[::2].count(0), start[1::2].count(0)
    if stated in (None, "utf-16") and max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return ("utf-16-be" if even > odd else "utf-16-le"), stream
    return ("utf-8" if stated == "utf-8-sig" else stated), stream


def needs_transcoding(encoding: str | None) -> bool:
    return encoding not in (None, "utf-8")


def chunks_of(stream: Any, size: int | None = None) -> Iterator[bytes]:
    return iter(lambda: stream.read(size or BLOCK_BYTES), b"")


def line_blocks(chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """Quoted fields stay as they are written, whatever ends the lines around them."""
    if encoding and needs_transcoding(encoding):
        chunks = _transcoded(chunks, encoding)
    for block in _cut_outside_quotes(_cut_at_line_ends(chunks)):
        block = block.removeprefix(codecs.BOM_UTF8)
        pieces = _QUOTED_FIELD.split(block) if _may_rewrite_a_field(block) else [block]
        pieces[::2] = map(_line_feeds, pieces[::2])
        yield b"".join(pieces)


def _cut_at_line_ends(chunks: Iterator[bytes]) -> Iterator[bytes]:
    waiting: list[bytes] = []
    for chunk in chunks:
        # A carriage return at the very end may be half of a line end.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            yield b"".join([*waiting, memoryview(chunk)[:end]])
            waiting = []
        waiting.append(chunk[end:])
        if not end and sum(map(len, waiting)) > MAX_LINE_BYTES:
            raise BadRow(0, f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
    if rest := b"".join(waiting):
        yield rest + b"\n"


def _cut_outside_quotes(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Hold back a short record whose quote is open, for the next block to close it."""
    held = b""
    try:
        for block in blocks:
            data, held = held + block, b""
            if b'"' in data and data.count(b'"') % 2:
                outside = outside_quotes(np.flatnonzero(_ends_line(data)), data)
                cut = int(outside[-1]) + 1 if len(outside) else 0
                if len(data) - cut < _LONGEST_HELD:
                    data, held = data[:cut], data[cut:]
            if data:
                yield data
    except BadRow as fault:
        raise fault.after(count_lines(_line_feeds(held))) from None
    if held:
        yield held


def outside_quotes(positions: np.ndarray, data: bytes) -> np.ndarray:
    """Those of these positions that come after an even number of quotes."""
    quotes = np.flatnonzero(np.frombuffer(data, np.uint8) == QUOTE)
    return positions[np.searchsorted(quotes, positions) % 2 == 0]


def _ends_line(data: bytes) -> np.ndarray:
    codes = np.frombuffer(data, np.uint8)
    is_feed = codes == ord("\n")
    return is_feed | ((codes == ord("\r")) & ~np.append(is_feed[1:], True))


def _may_rewrite_a_field(data: bytes) -> bool:
    """A quick test, which spares most blocks the regular expression."""
    starts = [mark[0] for mark in _REWRITTEN if mark[0] in data and mark in data]
    if not starts or b'"' not in data:
        return False
    places = np.flatnonzero(np.isin(np.frombuffer(data, np.uint8), starts))
    return len(outside_quotes(places, data)) < len(places)


def _line_feeds(data: bytes) -> bytes:
    if b"\r" in data:
        lone = data.count(b"\r") != data.count(b"\r\n")
        data = (
            data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if lone else data.replace(b"\r", b"")
        )
    if _DOS_END in data:
        data = data.replace(_DOS_END + b"\n", b"\n")
    if b"\xef" in data:  # files that were joined have a mark at each seam
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return data


def _transcoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    for chunk in chain(chunks, [b""]):
        try:
            yield decoder.decode(chunk, final=not chunk).encode()
        except UnicodeError as error:
            lines = chunk[: getattr(error, "start", 0)].count(b"\n")
            cause = f"the text is truncated, or is not {encoding}. Pass {_ENCODING}"
            raise BadRow(lines, cause) from None


def take_head(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first lines, which do not depend on the block size, and all blocks again."""
    taken: list[bytes] = []
    try:
        while sum(map(len, taken)) <= HEAD_BYTES and (block := next(blocks, None)) is not None:
            taken.append(block)
    except BadRow as fault:
        raise fault.after(sum(map(count_lines, taken))) from None
    start = b"".join(taken)
    return start[: start.find(b"\n", HEAD_BYTES) + 1 or None], chain(taken, blocks)


def check_width(data: bytes) -> None:
    """Refuse a row of too many cells before anything is spent on each of them."""
    for line in re.finditer(rb"(?m)^.{%d,}" % MAX_COLUMNS, data):
        spaced = not re.compile(rb"[,;|\t]").search(data, line.start(), line.start() + MAX_COLUMNS)
        cell = re.compile(rb" +" if spaced else rb'"[^"]*"[,;|\t]?|[,;|\t]')
        if next(islice(cell.finditer(data, *line.span()), MAX_COLUMNS - 1, None), None):
            cause = f"the line has more columns or values than the limit of {MAX_COLUMNS:,}"
            raise BadRow(count_lines(data, line.start()), f"{cause}. Write one pair a line")


def shorten_long_words(head: bytes) -> bytes:
    """Detection splits the head many times, and needs only the start of a very long word."""
    is_json = head.startswith((b"{", b"["))  # which is parsed once, and must stay whole
    return head if is_json or len(head) < 2 * HEAD_BYTES else _LONG_WORD.sub(rb"\1", head)


def narrow_blocks(blocks: Iterable[bytes]) -> Iterator[bytes]:
    for block in blocks:
        if len(block) > 2 * BLOCK_BYTES:  # only a very long line makes a block so large
            check_width(block)
        yield block


def start_of_line(data: bytes, line: int) -> int:
    return len(data) - len(data.split(b"\n", line)[-1])


def skip_lines(blocks: Iterable[bytes], count: int) -> Iterator[bytes]:
    for block in blocks:
        if count:
            *dropped, block = block.split(b"\n", count)
            count -= len(dropped)
        if block:
            yield block


def to_utf8(data: bytes, code_page: str | None) -> tuple[bytes, int | None, int | None]:
    """Valid UTF-8; the first line that was UTF-8 beyond ASCII; the first in the code page."""
    if data.isascii():
        return data, None, None
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = count_lines(data, error.start)
    else:
        return data, count_lines(data, int((np.frombuffer(data, np.uint8) > 127).argmax())), None
    if code_page is None:
        raise BadRow(line, f"the text is not valid UTF-8. Pass {_ENCODING}")
    for text in re.finditer(rb"(?m)^[\x00-\x09\x0b-\x7f]*[\xc2-\xf4][\x80-\xbf].*", data):
        if code_page == "cp1252" and "\ufffd" not in text[0].decode(errors="replace"):
            raise BadRow(line, MIXED_ENCODINGS)
    try:
        return data.decode(code_page).encode(), None, line
    except UnicodeError as error:
        cause = f"the text is neither UTF-8 nor {code_page}. Pass {_ENCODING}"
        raise BadRow(count_lines(data, getattr(error, "start", 0)), cause) from None
