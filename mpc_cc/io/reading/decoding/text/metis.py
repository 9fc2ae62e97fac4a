"""METIS graphs: after the header, line i lists the neighbours of vertex i."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.io.buffers import text_buffers, text_from_buffers, to_arrow, to_numpy
from mpc_cc.io.reading.decoding.text.delimited import text_pairs
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.pairs import BadRow, Pairs, taken_from


def parse_metis(data: bytes, layout: Layout, vertices_before: int) -> tuple[Pairs, int]:
    """The pairs, and the number of vertices whose lines these are. A BadRow counts lines."""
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
