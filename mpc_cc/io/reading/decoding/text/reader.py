"""Read any stretch of a text file, and check the file from the tallies of its stretches."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.decoding.text.blocks import (
    HEAD_BYTES,
    NOT_TEXT,
    BadStream,
    check_width,
    count_lines,
    line_blocks,
    mixed_encodings,
    narrow_blocks,
    shorten_long_words,
    skip_lines,
    sniff_encoding,
    take_head,
    to_utf8,
)
from mpc_cc.io.reading.decoding.text.delimited import parse_delimited
from mpc_cc.io.reading.decoding.text.detect import detect_layout, suffix_of
from mpc_cc.io.reading.decoding.text.documents import document_pairs
from mpc_cc.io.reading.decoding.text.graph_formats import graph_format
from mpc_cc.io.reading.decoding.text.jsonl import parse_jsonl
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.decoding.text.metis import parse_metis
from mpc_cc.io.reading.decoding.text.quotes import OpenQuote, whole_records
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.options.reading import InputOptions
from mpc_cc.runtime.threads import in_parallel
from mpc_cc.spelling import option

_BINARY = re.compile(rb"(?:[^\0-\x08]*[\0-\x08]){8}")


class TextFile(NamedTuple):
    name: str
    layout: Layout
    encoding: str | None  # None: UTF-8, or else the code page
    code_page: str | None


@dataclass
class Tally:
    """What a stretch held. Lines count from 0, at the start of the stretch."""

    lines: int = 0
    rows: int = 0
    vertices: int = 0  # METIS lines
    doubtful_comments: int = 0
    utf8_line: int | None = None
    code_page_line: int | None = None
    fault: tuple[int, str] | None = None
    ends_in_quote: bool = False
    notices: list[str] = field(default_factory=list)

    def extend(self, later: "Tally") -> None:
        if self.fault is not None:
            return
        if self.utf8_line is None and later.utf8_line is not None:
            self.utf8_line = self.lines + later.utf8_line
        if self.code_page_line is None and later.code_page_line is not None:
            self.code_page_line = self.lines + later.code_page_line
        if self.utf8_line is not None and self.code_page_line is not None:
            self.fault = self.code_page_line, mixed_encodings()
        elif later.fault is not None:
            self.fault = self.lines + later.fault[0], later.fault[1]
            self.ends_in_quote = later.ends_in_quote
        self.notices += later.notices
        self.lines += later.lines
        self.rows += later.rows
        self.vertices += later.vertices
        self.doubtful_comments += later.doubtful_comments


def open_text(
    stream: Any,
    name: str,
    role: Role,
    options: InputOptions,
    first: Layout | None,
    notify: Notify,
    block_bytes: int | None = None,
) -> tuple[TextFile | None, Iterator[bytes]]:
    """The file as its head shows it (None if it is empty), and all of its blocks."""
    # --encoding describes the edges. A clustering that we wrote for them is UTF-8 all the same.
    encoding, stream = sniff_encoding(stream, options.encoding if role == Role.EDGES else None)
    stated = options.encoding if not (options.encoding or "utf").startswith("utf") else None
    code_page = None if encoding else stated or "cp1252"
    try:
        head, blocks = take_head(line_blocks(stream, encoding, block_bytes))
        opening = head[:1024]
        if _BINARY.match(opening) and re.search("[\0\ufffd].", opening.decode(errors="replace")):
            raise InputError(f"{name}: {NOT_TEXT}")
        start = head[:HEAD_BYTES].decode(errors="replace").split("\n")[:-1]
        is_metis = (options.format or graph_format(start, suffix_of(name))) == "metis"
        if not (is_metis or head.startswith((b"{", b"["))):  # Hubs and documents are long.
            check_width(head)
        text = to_utf8(shorten_long_words(head), code_page)[0].decode()
    except BadStream as fault:
        raise InputError(f"{name}, line {fault.lines + 1}: {fault.cause}") from None
    except BadRow as fault:
        raise InputError(f"{name}, line {fault.row + 1}: {fault.cause}") from None
    layout = detect_layout(text, name, role, options, first, notify)
    return TextFile(name, layout, encoding, code_page) if layout else None, blocks


def read_blocks(
    blocks: Iterable[bytes], file: TextFile, tally: Tally, at_start: bool, at_once: int = 1
) -> Iterator[Pairs]:
    """Parse `at_once` blocks at a time. Stops at the first fault, which goes in the tally."""
    layout = file.layout
    if layout.document_of:
        yield from _read_document(blocks, file, tally)
        return
    if at_start:
        blocks, tally.lines = skip_lines(blocks, layout.skip), layout.skip
    if layout.format != "metis":
        blocks = narrow_blocks(blocks)
    if layout.has_quotes:
        blocks = whole_records(blocks, layout.delimiter)
    faults: list[BadStream] = []
    remaining = _until_fault(blocks, faults)
    while group := list(islice(remaining, 1 if layout.format == "metis" else at_once)):
        for pairs, counts in in_parallel(lambda block: _parse(block, file, tally.vertices), group):
            tally.extend(counts)
            if pairs is None or tally.fault:
                return
            yield pairs
    for fault in faults:
        tally.extend(Tally(fault=(fault.lines, fault.cause)))


def _read_document(blocks: Iterable[bytes], file: TextFile, tally: Tally) -> Iterator[Pairs]:
    try:
        data, _, tally.code_page_line = to_utf8(b"".join(blocks), file.code_page)
    except (BadStream, BadRow) as fault:
        raise InputError(f"{file.name}: {fault.cause}") from None
    yield from document_pairs(data.decode(), file.name, file.layout, tally.notices.append)


def check_file(file: TextFile, tally: Tally, notify: Notify) -> None:
    """Raise the fault of a file that has been read to its end, if it has one."""
    name, layout = file.name, file.layout
    if tally.fault:
        raise InputError(f"{name}, line {tally.fault[0] + 1}: {tally.fault[1]}")
    for notice in tally.notices:
        notify(notice)
    if layout.edges is not None:
        _check_edge_count(name, layout, tally, notify)
    if tally.code_page_line is not None:
        notify(
            f"{name}: line {tally.code_page_line + 1} is not UTF-8, so the file was read as "
            f"{'Windows-1252' if file.code_page == 'cp1252' else file.code_page} "
            f"({option('encoding')})"
        )
    if tally.doubtful_comments:
        notify(
            f"{name}: skipped {tally.doubtful_comments:,} line(s) starting with # or % as "
            "comments. Put an id that starts so in quotes"
        )


def _check_edge_count(name: str, layout: Layout, tally: Tally, notify: Notify) -> None:
    declared = layout.edges or 0
    found = f"{tally.rows:,}"
    if layout.format == "metis":
        declared, found = 2 * declared, f"{tally.rows:,} neighbours, where each edge gives two"
    if tally.rows == declared or (not layout.edges_binding and tally.rows == 2 * declared):
        return
    if layout.columns.heading.titles[0] == "e" and declared in (2 * tally.rows, tally.rows / 2):
        return  # published DIMACS files count each edge once or twice, and list it once or twice
    message = (
        f"{name}: the header declares {layout.edges:,} edges, but up to its end at line "
        f"{tally.lines} the file lists {found}"
        + (". Is it truncated?" if tally.rows < declared else "")
    )
    if layout.edges_binding:
        raise InputError(message)
    notify(message)


def _until_fault(blocks: Iterable[bytes], faults: list[BadStream]) -> Iterator[bytes]:
    try:
        yield from blocks
    except BadStream as fault:
        faults.append(fault)


def _parse(block: bytes, file: TextFile, vertices_before: int) -> tuple[Pairs | None, Tally]:
    tally = Tally(lines=count_lines(block))
    try:
        block, tally.utf8_line, tally.code_page_line = to_utf8(block, file.code_page)
        if file.layout.format == "metis":
            pairs, tally.vertices = parse_metis(block, file.layout, vertices_before)
        elif file.layout.format == "jsonl":
            pairs = parse_jsonl(block, file.layout)
        else:
            pairs, tally.doubtful_comments = parse_delimited(block, file.layout)
    except BadRow as fault:
        tally.fault, tally.ends_in_quote = (fault.row, fault.cause), isinstance(fault, OpenQuote)
        return None, tally
    tally.rows = pairs.size
    return pairs, tally
