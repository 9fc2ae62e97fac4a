"""What the report lists first, and the memory that --deduplicated takes.

python -m benchmarks.records report DATA
python -m benchmarks.records memory [--count 1000000]
"""

import argparse
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import mpc_cc
from benchmarks.tables import heading, row
from mpc_cc.graph.buffers import text_from_buffers

TEXT_BYTES = 2048
ROW_GROUP = 100_000


def shares(path: Path, truth: pd.DataFrame) -> list[float]:
    """Of the clusters listed first, by three rankings and at best, and of the listed merges."""
    result = mpc_cc.cluster(path, review=True)
    found = result.to_pandas().astype(str).merge(truth, on="id").groupby("cluster_id").entity
    mixes, stats = found.nunique() > 1, result.stats
    clusters = result.to_pandas("clusters").astype({"cluster_id": str}).query("size > 1")
    listed = [each["cluster_id"] for each in stats["uncertain_clusters"] or ()]
    rankings = [
        clusters.sort_values(["lead", "size"], ascending=[True, False]).cluster_id,
        clusters.sort_values("disagreements", ascending=False, kind="stable").cluster_id,
        listed,
        mixes.sort_values(ascending=False).index,
    ]
    merges = [
        len({found.get_group(side["cluster_id"]).mode()[0] for side in (each, each["merge"])}) == 1
        for each in stats["missed_merges"] or ()
    ]
    first = [mixes[list(ranking)[: len(listed)]].mean() for ranking in rankings]
    return [*first, float(np.mean(merges)) if merges else np.nan]


def report(data: Path) -> None:
    columns = ["By lead", "By disagreements", "The report", "At best", "True merges"]
    heading("Of the clusters to check, the share that mix entities", "Set", *columns)
    figures = []
    for path in sorted(data.glob("*/*/pairs.csv.gz")):
        truth = pd.read_csv(path.with_name("truth.csv"), dtype=str, keep_default_na=False)
        if "source_dataset" not in truth:
            figures.append(shares(path, truth))
            row(path.parent.name, *(f"{share:.2f}" for share in figures[-1]))
    row("Mean", *(f"{share:.3f}" for share in np.nanmean(figures, axis=0)))


def write_records(path: Path, count: int) -> None:
    """Random letters, which hardly compress."""
    random, schema = np.random.default_rng(0), pa.schema({"id": "int64", "text": "large_string"})
    with pq.ParquetWriter(path, schema) as writer:
        for first in range(0, count, ROW_GROUP):
            ids = np.arange(first, min(first + ROW_GROUP, count))
            letters = random.integers(ord("a"), ord("z"), len(ids) * TEXT_BYTES, np.uint8)
            text = text_from_buffers(np.arange(len(ids) + 1) * TEXT_BYTES, letters)
            writer.write_table(pa.table([ids, text], schema=schema))


def measured(folder: Path, *words: Any) -> tuple[float, int]:
    """The seconds and the peak megabytes of a command, as Linux counts them."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{words} failed")
    return time.perf_counter() - started, usage.ru_maxrss >> 10


def memory(count: int) -> None:
    heading(f"{count:,} records with {TEXT_BYTES:,} bytes of text", "Options", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as name:
        folder, records = Path(name), np.arange(count)
        # In another process, since a child's peak starts from its parent's.
        script = (
            f"from benchmarks.records import *; write_records(Path({name!r}, 'in.pq'), {count})"
        )
        measured(Path.cwd(), "-c", script)
        pq.write_table(pa.table({"src": records // 3 * 3, "dst": records}), folder / "pairs.pq")
        run = ["-m", "mpc_cc", "cluster", folder / "pairs.pq", "--vertices", folder / "in.pq"]
        run += ["-o", folder / "out.csv", "--quiet"]
        outputs = {"deduplicated": "d.parquet", "annotated": "a.csv", "stats": "stats.json"}
        for flags in [[], *([f"--{flag}", file] for flag, file in outputs.items())]:
            seconds, peak = measured(Path.cwd(), *run, *flags[:1], *(folder / f for f in flags[1:]))
            row(" ".join(flags) or "None", f"{seconds:.1f}", peak)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["report", "memory"])
    parser.add_argument("data", type=Path, nargs="?", help="a folder of labelled lists")
    parser.add_argument("--count", type=int, default=1_000_000)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.part == "report":
        report(arguments.data or parser.error("name the folder of data"))
    else:
        memory(arguments.count)


if __name__ == "__main__":
    main()
