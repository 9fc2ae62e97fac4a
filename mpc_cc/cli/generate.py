"""mpc-cc generate"""

from argparse import Namespace

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph import generators
from mpc_cc.graph.buffers import to_arrow
from mpc_cc.graph.csr import MAX_VERTICES
from mpc_cc.io.writing import LocalOutputs, output_format

MAX_EDGES = 1_000_000_000
STRAY_EDGES = 2  # per vertex


def run(arguments: Namespace) -> None:
    if arguments.kind == "power-law" and arguments.truth is not None:
        raise InputError("a power-law graph has no planted clusters, so --truth does not apply")
    _check("--seed", arguments.seed, 0, 2**63)
    _check("--vertices", arguments.vertices, 2, MAX_VERTICES)
    paths = [arguments.output, *filter(None, [arguments.truth])]
    formats = [output_format(path, None, spark=False) for path in paths]
    with LocalOutputs() as outputs:
        for path, format in zip(paths, formats):
            outputs.check(path, (), format)
        edges, labels = _KINDS[arguments.kind](arguments)
        # A loop declares a vertex that has no edge.
        alone = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(labels)) == 0)
        pairs = _table(src=np.append(edges[:, 0], alone), dst=np.append(edges[:, 1], alone))
        truth = _table(id=np.arange(len(labels)), cluster_id=labels)
        for table, path, format in zip((pairs, truth), paths, formats):
            outputs.table([table], path, format)


def _planted(arguments: Namespace) -> tuple[np.ndarray, np.ndarray]:
    vertices, size, inside = arguments.vertices, arguments.cluster_size, arguments.inside
    between = min(1, STRAY_EDGES / vertices) if arguments.between is None else arguments.between
    _check("--cluster-size", size, 1, MAX_VERTICES)
    _check("--inside", inside, 0, 1)
    _check("--between", between, 0, 1)
    expected = vertices * (min(size, vertices) * inside + vertices * between) / 2
    _check("the number of edges", round(expected), 0, MAX_EDGES)
    sizes = np.diff(np.append(np.arange(0, vertices, size), vertices))
    return generators.planted(sizes, inside, between, arguments.seed)


def _duplicates(arguments: Namespace) -> tuple[np.ndarray, np.ndarray]:
    _check("--vertices", arguments.vertices, 2, MAX_EDGES // 20)
    return generators.duplicates(arguments.vertices, arguments.seed)


def _power_law(arguments: Namespace) -> tuple[np.ndarray, np.ndarray]:
    vertices = arguments.vertices
    edges = 10 * vertices if arguments.edges is None else arguments.edges
    _check("--edges", edges, 0, MAX_EDGES)
    _check("--exponent", arguments.exponent, 2.01, 100)
    pairs = generators.power_law(vertices, edges, arguments.exponent, arguments.seed)
    return pairs, np.arange(vertices)


def _grid(arguments: Namespace) -> tuple[np.ndarray, np.ndarray]:
    edges, points = generators.grid()
    return edges, points[:, "xyz".index(arguments.axis)]


_KINDS = {"planted": _planted, "duplicates": _duplicates, "power-law": _power_law, "grid": _grid}


def _check(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {value:,}")


def _table(**columns: np.ndarray) -> pa.Table:
    return pa.Table.from_arrays([to_arrow(column) for column in columns.values()], list(columns))
