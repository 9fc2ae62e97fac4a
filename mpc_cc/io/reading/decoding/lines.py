"""Find the lines of a few rows again, for a fault that only the whole table shows."""

import os
from collections.abc import Sequence
from typing import Any

from mpc_cc.io.filesystems import locate
from mpc_cc.io.listing import File
from mpc_cc.io.reading.columns import Role, say_nothing
from mpc_cc.io.reading.decoding.files import open_file
from mpc_cc.io.reading.decoding.parts import Parts
from mpc_cc.io.reading.decoding.text.blocks import skip_lines, to_utf8
from mpc_cc.io.reading.decoding.text.records import even_out, line_of_row, tidy
from mpc_cc.options.reading import InputOptions


def lines_of_rows(source: Any, options: InputOptions, rows: Sequence[int]) -> list[int] | None:
    """Rows count from 0, and lines from 1. None unless this is one local, delimited file."""
    path = os.fsdecode(source)
    if not os.path.isfile(path):
        return None
    parts = Parts(path, Role.EDGES, options, say_nothing)
    with open_file(*locate(path)) as opened:
        if parts.is_parquet(path, opened):
            return None
        file, blocks = parts.text(File(path), opened)
        if file is None or not file.layout.has_quotes:
            return None
        layout = file.layout
        data = to_utf8(b"".join(skip_lines(blocks, layout.skip)), file.code_page)[0]
    data = even_out(tidy(data, layout)[0], layout)
    return [layout.skip + line_of_row(data, row, layout) + 1 for row in rows]
