"""Time the CSV reader beside pyarrow's own, on generated files.

python benchmarks/reading.py [--edges 10000000] [--spark]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from mpc_cc.io.reading import read_input, read_local
from mpc_cc.options.reading import InputOptions
from mpc_cc.runtime.threads import core_count

EDGES_PER_VERTEX = 10


def write_edges(path: Path, edges: int, text_ids: bool) -> None:
    ends = np.random.default_rng(0).integers(0, edges // EDGES_PER_VERTEX, (2, edges))
    columns = [pa.array(end) for end in ends]
    if text_ids:
        padded = [pc.utf8_lpad(column.cast(pa.string()), 8, "0") for column in columns]
        columns = [pc.binary_join_element_wise("rec", column, "-") for column in padded]
    options = csv.WriteOptions(quoting_style="none")
    csv.write_csv(pa.table(columns, ["src", "dst"]), path, options)


def fastest(readers: list[Callable[[], object]], repeats: int) -> np.ndarray:
    """Wall and CPU seconds for each reader. They take turns, so that load hits all alike."""
    times = np.zeros((repeats, len(readers), 2))
    for repeat, reader in np.ndindex(times.shape[:2]):
        start = np.array([time.perf_counter(), time.process_time()])
        readers[reader]()
        times[repeat, reader] = [time.perf_counter(), time.process_time()] - start
    return times.min(axis=0)


def read_on_spark(path: Path) -> None:
    """Both passes: the one that parses and checks, and one over the batches."""
    from mpc_cc.mpc.spark.rdds import RddBackend
    from mpc_cc.mpc.spark.session import ensure_session

    backend = RddBackend(ensure_session())
    read_input(backend, path, InputOptions(), print).batches.map(len).collect()
    backend.release()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--spark", action="store_true", help="also read on local Spark")
    arguments = parser.parse_args()
    pa.set_cpu_count(core_count())

    print(f"{core_count()} cores; the fastest of {arguments.repeats} runs")
    print("ids          edges  pyarrow s  ours s  ratio  CPU ratio  CPU ns/edge  Spark s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        for kind, share in (("integer", 1), ("string", 10), ("string", 3), ("string", 1)):
            edges = arguments.edges // share
            write_edges(path, edges, kind == "string")
            readers: list[Callable[[], object]] = [
                partial(csv.read_csv, path),
                partial(read_local, path, InputOptions(), print),
            ]
            if arguments.spark and share == 1:
                readers.append(partial(read_on_spark, path))
            peer, ours, *spark = fastest(readers, arguments.repeats)
            print(
                f"{kind:7} {edges:10,} {peer[0]:10.2f} {ours[0]:7.2f} {ours[0] / peer[0]:6.2f} "
                f"{ours[1] / peer[1]:10.2f} {ours[1] / edges * 1e9:12.0f}",
                *(f"{wall:8.1f}" for wall, _ in spark),
            )


if __name__ == "__main__":
    main()
