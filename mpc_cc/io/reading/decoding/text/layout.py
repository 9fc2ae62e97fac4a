"""All that a reader must know of a text file to parse any block of it."""

import re
from dataclasses import dataclass

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import MAX_VERTICES
from mpc_cc.io.reading.columns import Columns, Role
from mpc_cc.spelling import option

WHITESPACE = " "  # as a delimiter: any run of spaces and tabs
SHEET_ERROR = re.compile(rb"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!)")  # a cell, not a comment

MAX_UNTOUCHED_VERTICES = 20_000_000


@dataclass(frozen=True)
class Layout:
    format: str
    columns: Columns
    skip: int = 0  # lines before the first row
    delimiter: str = WHITESPACE
    names: tuple[str, ...] = ()  # '' for a column without one
    header_line: bytes = b""  # dropped wherever it comes again, as in files that were joined
    marks: bytes = b"#%"  # what comments start with
    marks_start_ids: bool = False  # `#a,#b` is then a row, and `# a,b` still a comment
    has_attributes: bool = False  # rows end in a dictionary, as networkx writes them
    vertices: int | None = None  # declared: the ids are 1 to this
    edges: int | None = None  # declared
    edges_binding: bool = True  # False where only a comment states the count
    json_types: tuple[str, ...] = ()
    metis_lead: int = 0  # numbers on a line before its first neighbour
    document_of: Role | None = None  # for a file that is read whole
    name: str = ""
    encoding: str | None = None  # None: UTF-8, or else the code page
    code_page: str | None = None

    @property
    def width(self) -> int:
        return len(self.columns.stored_titles)

    @property
    def way_to_groups(self) -> str:
        """For a message on rows of several lengths."""
        if any(self.columns.stored_titles) or self.columns.no_partner is None:
            return ""
        return (
            f". If each line lists records that belong together, pass {option('format', 'groups')}"
        )

    @property
    def has_quotes(self) -> bool:
        return self.format in ("csv", "tsv", "edgelist") and not self.has_attributes


def check_declared(vertices: int, edges: int, place: str) -> None:
    """Refuse a count that would let a few bytes claim all memory.

    The edge count is checked against the rows before any declared vertex is made.
    """
    if vertices > MAX_VERTICES:
        raise InputError(
            f"{place}: the header declares {vertices:,} vertices, and the limit is {MAX_VERTICES:,}"
        )
    if vertices - 2 * edges > MAX_UNTOUCHED_VERTICES:
        raise InputError(
            f"{place}: the header declares {vertices:,} vertices for {edges:,} edges, and the "
            f"limit is {MAX_UNTOUCHED_VERTICES:,} more vertices than the edges can touch"
        )
