"""Time the reader on generated files: beside pyarrow's own, or beside another checkout's.

python benchmarks/reading.py [--edges 10000000] [--spark]
python benchmarks/reading.py --against CHECKOUT
"""

import argparse
import os
import subprocess
import sys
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
TABLES = (("integer", None), ("integer", "score"), ("integer", "weight"), ("string", "score"))

# It must run in any checkout, so it takes the options from wherever the reader does.
_TIMED = """
import sys, time, typing
from mpc_cc.io.reading import read_local
options = typing.get_type_hints(read_local)["options"]()
for path in sys.stdin:
    wall, cpu = time.perf_counter(), time.process_time()
    read_local(path.strip(), options, lambda notice: None)
    print(time.perf_counter() - wall, time.process_time() - cpu, flush=True)
"""


def write_edges(path: Path, edges: int, text_ids: bool, third: str | None = None) -> None:
    ends = np.random.default_rng(0).integers(0, edges // EDGES_PER_VERTEX, (2, edges))
    columns = [pa.array(end) for end in ends]
    if text_ids:
        padded = [pc.utf8_lpad(column.cast(pa.string()), 8, "0") for column in columns]
        columns = [pc.binary_join_element_wise("rec", column, "-") for column in padded]
    options = csv.WriteOptions(quoting_style="none")
    table = pa.table(columns, ["src", "dst"])
    if third:
        table = table.append_column(third, [np.random.default_rng(1).random(edges).round(4)])
    csv.write_csv(table, path, options)


def compare(other: Path, path: Path, edges: int, repeats: int) -> None:
    """Each checkout reads in a process of its own, and they take turns."""
    readers = [
        subprocess.Popen(
            [sys.executable, "-c", _TIMED],
            cwd=root,
            env=os.environ | {"PYTHONPATH": str(root)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for root in (other.resolve(), Path(__file__).resolve().parents[1])
    ]

    def seconds(reader: subprocess.Popen[str]) -> list[float]:
        assert reader.stdin and reader.stdout
        print(path, file=reader.stdin, flush=True)
        return list(map(float, reader.stdout.readline().split()))

    print("ids     third column  other s  ours s  ratio  CPU ratio")
    for kind, third in TABLES:
        write_edges(path, edges, kind == "string", third)
        theirs, ours = np.min([list(map(seconds, readers)) for _ in range(repeats)], axis=0)
        wall, cpu = ours / theirs
        print(f"{kind:7} {third or '':12} {theirs[0]:8.2f} {ours[0]:7.2f} {wall:6.2f} {cpu:10.2f}")
    for reader in readers:
        reader.communicate()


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
    parser.add_argument("--against", type=Path, help="another checkout of this project")
    arguments = parser.parse_args()
    pa.set_cpu_count(core_count())

    print(f"{core_count()} cores; the fastest of {arguments.repeats} runs")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        if arguments.against:
            return compare(arguments.against, path, arguments.edges, arguments.repeats)
        print("ids          edges  pyarrow s  ours s  ratio  CPU ratio  CPU ns/edge  Spark s")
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
