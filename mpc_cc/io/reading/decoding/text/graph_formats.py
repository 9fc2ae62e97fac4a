"""The formats that declare their counts: PACE, METIS, Matrix Market and KONECT."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import text_buffers, text_from_buffers, to_arrow, to_numpy
from mpc_cc.io.reading.columns import Context, Role, choose_columns, say_nothing
from mpc_cc.io.reading.decoding.text.delimited import text_pairs
from mpc_cc.io.reading.decoding.text.layout import Layout, check_declared
from mpc_cc.io.reading.pairs import BadRow, Pairs, shown, taken_from
from mpc_cc.spelling import option

_TWO_TABLES = option("two_tables", True)
_COUNT = r"([0-9]{1,30})"
_PROBLEM_LINE = re.compile(rf"p\s+[A-Za-z]\w*\s+{_COUNT}\s+{_COUNT}")
_METIS_LINE = re.compile(rf"{_COUNT}\s+{_COUNT}(?:\s+([01]{{1,3}})(?:\s+([0-9]{{1,4}}))?)?")
_THREE_COUNTS = re.compile(rf"%?\s*{_COUNT}\s+{_COUNT}\s+{_COUNT}")
_KONECT_LINE = re.compile(r"%\s*(sym|asym|bip)\b")
_OTHER_FORMATS = {  # by their first words: a name, and what in networkx reads them
    r"(?i)\*(vertices|network)\b": ("Pajek", "read_pajek"),
    r'graph\s*(\[.*)?$|Creator\s+"': ("GML", "read_gml"),
    r"(strict\s+)?(di)?graph\b[^,;]*\{": ("DOT", "nx_pydot.read_dot"),
    r"<(\?xml|!DOCTYPE|html|graphml|gexf)": ("XML or HTML", "read_graphml"),
}
GRAPH_FORMATS = ("gr", "metis", "mtx", "konect")  # each is also a suffix


def graph_format(lines: list[str], suffix: str) -> str | None:
    """The format that the content shows or, failing that, the name."""
    first = _first_content(lines, "")[1]
    if first.lower().startswith("%%matrixmarket"):
        return "mtx"
    if _KONECT_LINE.match(first):
        return "konect"
    if _PROBLEM_LINE.fullmatch(_first_content(lines, "c#%")[1]):
        return "gr"
    if suffix == "graph" and _METIS_LINE.fullmatch(_first_content(lines, "%")[1]):
        return "metis"
    return suffix if suffix in GRAPH_FORMATS else None


def refuse_other_formats(line: str, context: Context) -> None:
    for start, (kind, reader) in _OTHER_FORMATS.items():
        if re.match(start, line.strip()):
            raise context.fault(
                f"this is {kind}. Save the pairs as CSV, or load the graph in Python, as "
                f"with networkx.{reader}, and pass it to mpc_cc.cluster or networkx.write_edgelist"
            )


def could_be_metis(lines: list[str]) -> bool:
    """Whether a whitespace list with uneven rows starts as a METIS graph does."""
    number, header = _first_content(lines, "%")
    rows = [line.split() for line in lines[number + 1 : number + 100] if line[:1] != "%"]
    return bool(_METIS_LINE.fullmatch(header)) and len({len(row) for row in rows if row}) > 1


def graph_layout(kind: str, lines: list[str], context: Context) -> Layout:
    two_tables = context.options.two_tables
    if two_tables and kind != "konect":
        raise context.fault(f"this format has one set of vertices. Leave out {_TWO_TABLES}")
    marks = "cn#%" if kind == "gr" else "%#"
    number, line = _first_content(lines, marks)
    place, skip, lead = context.place(number), number + 1, 0
    row = _first_content(lines[skip:], marks)[1].split()
    if kind == "konect":
        vertices, edges = (None, None) if two_tables else _konect_counts(lines[:number], context)
        names, skip = ["src", "dst", "weight", "time"][: max(2, len(line.split()))], number
    elif kind == "gr":
        match = _expect(_PROBLEM_LINE, line, "the header `p cep VERTICES EDGES`", place)
        vertices, edges, names = int(match[1]), int(match[2]), ["src", "dst"]
        if row[:1] in (["e"], ["a"]):  # DIMACS. Its letter is no column worth a notice.
            names = ["e", "src", "dst", "weight"][: max(3, len(row))]
            context = context._replace(notify=say_nothing)
    elif kind == "metis":
        match = _expect(_METIS_LINE, line, "the METIS header `VERTICES EDGES [FORMAT]`", place)
        vertices, edges = int(match[1]), int(match[2])
        has_size, has_weights, has_edge_weights = map(int, (match[3] or "").zfill(3))
        lead = has_size + has_weights * max(1, int(match[4] or 1))  # METIS takes 0 weights for 1
        names = ["src", "dst", "weight"][: 2 + has_edge_weights]
    else:
        vertices, edges = _matrix_counts(_first_content(lines, "")[1], line, place)
        names = ["src", "dst", "weight"][: max(2, len(row))]
    if vertices is not None and edges is not None:
        check_declared(vertices, edges, place)
    columns = choose_columns(names, context._replace(role=Role.EDGES))
    layout = Layout(kind, columns, skip, marks=marks.encode(), metis_lead=lead)
    return replace(layout, vertices=vertices, edges=edges)


def _matrix_counts(first_line: str, line: str, place: str) -> tuple[int, int]:
    banner = first_line.lower().split()
    if banner[:1] == ["%%matrixmarket"] and {"array", "complex"}.intersection(banner):
        raise InputError(f"{place}: only real, integer and pattern coordinate matrices are graphs")
    match = _expect(_THREE_COUNTS, line, "the size line `ROWS COLUMNS ENTRIES`", place)
    if int(match[1]) != int(match[2]):
        raise InputError(f"{place}: the matrix is {match[1]} by {match[2]}, and must be square")
    return int(match[1]), int(match[3])


def _konect_counts(comments: list[str], context: Context) -> tuple[int | None, int | None]:
    comments = [line.strip() for line in comments if line.strip()]
    if comments and (kind := _KONECT_LINE.match(comments[0])) and kind[1] == "bip":
        cause = (
            "the network is bipartite, so equal numbers in its two columns are different vertices"
        )
        raise context.fault(f"{cause}. Pass {_TWO_TABLES}", 0)
    match = _THREE_COUNTS.fullmatch(comments[1]) if len(comments) > 1 else None
    return (max(int(match[2]), int(match[3])), int(match[1])) if match else (None, None)


def _first_content(lines: list[str], marks: str) -> tuple[int, str]:
    for number, line in enumerate(lines):
        if line.strip() and line.strip()[0] not in marks:
            return number, line.strip()
    return len(lines), ""


def _expect(pattern: re.Pattern[str], line: str, expected: str, place: str) -> re.Match[str]:
    if match := pattern.fullmatch(line):
        return match
    raise InputError(
        f"{place}: expected {expected}, and found {shown(line) if line else 'nothing'}. "
        f"If the file has another format, pass {option('format', like='NAME')}"
    )


def parse_metis(data: bytes, layout: Layout, vertices_before: int) -> tuple[Pairs, int]:
    """The pairs, and the number of vertices whose lines these are. A BadRow counts lines.

    After the header, line i lists the neighbours of vertex i.
    """
    count = layout.vertices or 0
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    lines = pc.ascii_trim_whitespace(text_from_buffers(np.append(0, ends), data))
    is_vertex = ~to_numpy(pc.starts_with(lines, "%"), bool)
    vertex = vertices_before + np.cumsum(is_vertex)
    filled = np.flatnonzero(is_vertex & (np.diff(text_buffers(lines)[0]) > 0))
    if (beyond := filled[vertex[filled] > count]).size:
        raise BadRow(beyond[0], f"the header declares {count:,} vertices, and this is one more")

    split = pc.ascii_split_whitespace(lines.take(to_arrow(filled)))
    offsets = to_numpy(split.offsets.cast(pa.int64()), np.int64)
    step = layout.width - 1  # a neighbour, and its weight if there are weights
    listed = np.diff(offsets) - layout.metis_lead
    if (uneven := filled[(listed < 0) | (listed % step != 0)]).size:
        raise BadRow(uneven[0], "a weight that the header promises is missing")
    degrees = listed // step
    line = np.repeat(filled, degrees)
    first = offsets[:-1] + layout.metis_lead - step * (np.cumsum(degrees) - degrees)
    at = np.repeat(first, degrees) + step * np.arange(len(line))
    table = {0: to_arrow(vertex[line])}
    table |= {1 + i: split.values.take(to_arrow(at + i)) for i in range(step)}
    with taken_from(line):
        return text_pairs(table, layout), int(is_vertex.sum())
