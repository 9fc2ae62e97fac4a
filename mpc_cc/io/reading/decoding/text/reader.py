"""Read any stretch of a text file, and check the file from what its stretches held."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Context, Notify, Role
from mpc_cc.io.reading.decoding.text.blocks import (
    HEAD_BYTES,
    MIXED_ENCODINGS,
    NOT_TEXT,
    check_width,
    chunks_of,
    count_lines,
    line_blocks,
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
from mpc_cc.io.reading.decoding.text.graph_formats import graph_format, parse_metis
from mpc_cc.io.reading.decoding.text.jsonl import parse_jsonl
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.decoding.text.quotes import whole_records
from mpc_cc.io.reading.pairs import BadRow, Pairs
from mpc_cc.runtime.threads import in_parallel
from mpc_cc.spelling import option

_BINARY = re.compile(rb"(?:[^\0-\x08]*[\0-\x08]){8}")


@dataclass
class Stretch:
    """What a run of lines held. They count from 0, at its start."""

    lines: int = 0
    rows: int = 0
    vertices: int = 0  # METIS lines
    doubtful_comments: int = 0
    utf8_line: int | None = None
    code_page_line: int | None = None
    fault: BadRow | None = None
    notices: list[str] = field(default_factory=list)

    def extend(self, later: "Stretch") -> None:
        if self.fault is not None:
            return
        if self.utf8_line is None and later.utf8_line is not None:
            self.utf8_line = self.lines + later.utf8_line
        if self.code_page_line is None and later.code_page_line is not None:
            self.code_page_line = self.lines + later.code_page_line
        if self.utf8_line is not None and self.code_page_line is not None:
            self.fault = BadRow(self.code_page_line, MIXED_ENCODINGS)
        elif later.fault is not None:
            self.fault = later.fault.after(self.lines)
        self.notices += later.notices
        self.lines += later.lines
        self.rows += later.rows
        self.vertices += later.vertices
        self.doubtful_comments += later.doubtful_comments


def open_text(
    stream: Any, context: Context, first: Layout | None, block_bytes: int | None
) -> tuple[Layout | None, Iterator[bytes]]:
    """The file as its head shows it (None if it is empty), and all of its blocks."""
    stated = context.options.encoding
    # --encoding describes the edges. A clustering that we wrote for them is UTF-8 all the same.
    encoding, stream = sniff_encoding(stream, stated if context.role == Role.EDGES else None)
    is_code_page = stated and not stated.startswith("utf")
    code_page = None if encoding else stated if is_code_page else "cp1252"
    try:
        head, blocks = take_head(line_blocks(chunks_of(stream, block_bytes), encoding))
        opening = head[:1024]
        if _BINARY.match(opening) and re.search("[\0\ufffd].", opening.decode(errors="replace")):
            raise context.fault(NOT_TEXT)
        start = head[:HEAD_BYTES].decode(errors="replace").split("\n")[:-1]
        kind = context.options.format or graph_format(start, suffix_of(context.name))
        if not (kind == "metis" or head.startswith((b"{", b"["))):  # Hubs and documents are long.
            check_width(head)
        text = to_utf8(shorten_long_words(head), code_page)[0].decode()
    except BadRow as fault:
        raise context.fault(fault.cause, fault.row) from None
    if layout := detect_layout(text, context, first):
        layout = replace(layout, name=context.name, encoding=encoding, code_page=code_page)
    return layout, blocks


def read_blocks(
    blocks: Iterable[bytes], layout: Layout, read: Stretch, at_start: bool = True, at_once: int = 1
) -> Iterator[Pairs]:
    """Parse `at_once` blocks at a time. Stops at the first fault, which goes in `read`."""
    if layout.document_of:
        try:
            data, _, read.code_page_line = to_utf8(b"".join(blocks), layout.code_page)
        except BadRow as fault:
            raise InputError(f"{layout.name}: {fault.cause}") from None
        yield from document_pairs(data.decode(), layout, read.notices.append)
        return
    if at_start:
        blocks, read.lines = skip_lines(blocks, layout.skip), layout.skip
    if layout.format != "metis":
        blocks = narrow_blocks(blocks)
    if layout.has_quotes:
        blocks = whole_records(blocks, layout.delimiter)
    remaining = _with_fault_last(blocks)
    while group := list(islice(remaining, 1 if layout.format == "metis" else at_once)):
        for pairs, stretch in in_parallel(
            lambda block: _parse(block, layout, read.vertices), group
        ):
            read.extend(stretch)
            if pairs is None or read.fault:
                return
            yield pairs


def _with_fault_last(blocks: Iterable[bytes]) -> Iterator[bytes | BadRow]:
    """A fault of the stream waits its turn, since the blocks before it may hold an earlier one."""
    try:
        yield from blocks
    except BadRow as fault:
        yield fault


def _parse(block: bytes | BadRow, layout: Layout, vertices: int) -> tuple[Pairs | None, Stretch]:
    if isinstance(block, BadRow):
        return None, Stretch(fault=block)
    read = Stretch(lines=count_lines(block))
    try:
        block, read.utf8_line, read.code_page_line = to_utf8(block, layout.code_page)
        if layout.format == "metis":
            pairs, read.vertices = parse_metis(block, layout, vertices)
        elif layout.format == "jsonl":
            pairs = parse_jsonl(block, layout)
        else:
            pairs, read.doubtful_comments = parse_delimited(block, layout)
    except BadRow as fault:
        return None, replace(read, fault=fault)
    return pairs, replace(read, rows=pairs.size)


def check_file(layout: Layout, read: Stretch, notify: Notify) -> None:
    """Raise the fault of a file that has been read to its end, if it has one."""
    name = layout.name
    if read.fault:
        raise InputError(f"{name}, line {read.fault.row + 1}: {read.fault.cause}")
    for notice in read.notices:
        notify(notice)
    if layout.edges is not None:
        _check_edge_count(layout, read, notify)
    if read.code_page_line is not None:
        notify(
            f"{name}: line {read.code_page_line + 1} is not UTF-8, so the file was read as "
            f"{'Windows-1252' if layout.code_page == 'cp1252' else layout.code_page} "
            f"({option('encoding')})"
        )
    if read.doubtful_comments:
        notify(
            f"{name}: skipped {read.doubtful_comments:,} line(s) starting with # or % as "
            "comments. Put an id that starts so in quotes"
        )


def _check_edge_count(layout: Layout, read: Stretch, notify: Notify) -> None:
    declared = layout.edges or 0
    found = f"{read.rows:,}"
    if layout.format == "metis":
        declared, found = 2 * declared, f"{read.rows:,} neighbours, where each edge gives two"
    if read.rows == declared or (not layout.edges_binding and read.rows == 2 * declared):
        return
    if layout.columns.heading.titles[0] == "e" and declared in (2 * read.rows, read.rows / 2):
        return  # published DIMACS files count each edge once or twice, and list it once or twice
    message = (
        f"{layout.name}: the header declares {layout.edges:,} edges, but up to its end at line "
        f"{read.lines} the file lists {found}"
        + (". Is it truncated?" if read.rows < declared else "")
    )
    if layout.edges_binding:
        raise InputError(message)
    notify(message)
