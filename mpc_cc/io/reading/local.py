"""Read a whole input into this process."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from mpc_cc.graph.rows import Rows
from mpc_cc.io.buffers import to_numpy, whole
from mpc_cc.io.ids import IdCodec, encode_text
from mpc_cc.io.options import InputOptions


class LocalInput(NamedTuple):
    rows: Rows
    ids: IdCodec
    threshold: float
    missing: float


def is_spark_input(edges: Any) -> bool:
    frame = getattr(edges, "edges", edges) if hasattr(type(edges), "vertices") else edges
    return type(frame).__module__.startswith("pyspark.")


def read_local(edges: Any, options: InputOptions, notify: Callable[[str], None]) -> LocalInput:
    scores, codec = None, IdCodec()
    if isinstance(edges, np.ndarray | list):
        src, dst = np.asarray(edges, np.int64).reshape(-1, 2).T
    elif ".gr" in str(edges):
        lines = [x for x in pa.input_stream(str(edges)).read().splitlines() if x[:1] != b"c"]
        loops = np.arange(1, int(lines[0].split()[2]) + 1).repeat(2)
        ends = np.array(b" ".join(lines[1:]).split(), np.int64)
        src, dst = np.concatenate([ends, loops]).reshape(-1, 2).T
    else:
        table = csv.read_csv(str(edges))
        keys, codec = encode_text(pa.chunked_array(table[0].chunks + table[1].chunks))
        src, dst = keys[: len(table)], keys[len(table) :]
        if "score" in table.column_names:
            scores = to_numpy(whole(table["score"].cast(pa.float64())), np.float64)
    return LocalInput(
        Rows(src, dst, scores, src[:0], np.empty(0, np.int64)), codec, *options.levels
    )
