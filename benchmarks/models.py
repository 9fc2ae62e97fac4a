"""Cost, queries, stored words and real memory of the sequential, sublinear and streaming models.

python -m benchmarks.models DATA [--only planted growth scores]
"""

import argparse
import io
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

import mpc_cc
from benchmarks.pace import instances
from mpc_cc.graph.csr import UNIT, Csr, from_edges, unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.objective.cost import cost
from mpc_cc.paper.sampling.oracles import CsrOracle

MODELS = ("sequential", "sublinear", "streaming")
SHAPES = {
    "16 x 500": [500] * 16,
    "8 x 1,000": [1000] * 8,
    "4 x 2,000": [2000] * 4,
    "mixed": [2000, 1750, 1500, 1000, 750, 500, 500],
}
# Cluster size and density between, for 8,000 vertices: each pair differs tenfold in its edges.
GROWTH = (((160, 0.006), (2000, 0.02)), ((320, 0.01), (4000, 0.02)), ((20, 0.0001), (160, 0.006)))
DENSE_DEGREE = 100

# A child inherits its parent's peak, so a small process in between starts the one to measure.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))
"""


class Run(NamedTuple):
    cost: float
    seconds: float
    estimate: float
    used: int  # queries, or stored words


def run(model: Any, graph: Csr, edges: np.ndarray, seed: int = 0) -> Run:
    """The cost is recomputed from the clusters. Seconds are CPU time."""
    loops = np.repeat(np.arange(len(graph.offsets) - 1), 2).reshape(-1, 2)
    source = CsrOracle(graph) if model == "sublinear" else np.concatenate([edges, loops])
    start = time.process_time()
    result = mpc_cc.cluster(source, algorithm=model, refine="off", seed=seed)
    seconds, stats = time.process_time() - start, result.stats
    labels = result.to_arrow().sort_by("id")["cluster_id"].to_numpy().astype(np.int32)
    used = stats["queries"] or stats["stored_words"] or 0
    return Run(cost(graph, labels) / UNIT, seconds, stats["estimated_cost"] or 0, used)


def shuffled(sizes: list[int], between: float, seed: int) -> tuple[Csr, np.ndarray, float]:
    """A planted graph, its edges in random order, and the planted clustering's cost."""
    edges, truth = planted(np.array(sizes), 0.9, between, seed)
    edges = edges[np.random.default_rng(seed).permutation(len(edges))]
    tails, heads = np.ascontiguousarray(edges.T, np.int32)
    graph = from_edges(
        np.ones(sum(sizes), np.int32), tails, heads, np.full(len(edges), 2 * UNIT, np.int32), UNIT
    )
    return graph, edges, cost(graph, truth.astype(np.int32)) / UNIT


def streaming_megabytes(edges: np.ndarray) -> float:
    """The peak resident memory of the command, which gets these edges through a pipe."""
    text = io.BytesIO()
    pyarrow.csv.write_csv(pa.table({"src": edges[:, 0], "dst": edges[:, 1]}), text)
    command = [sys.executable, "-m", "mpc_cc", "cluster", "-", "--algorithm", "streaming"]
    peak = subprocess.check_output([sys.executable, "-c", PEAK, *command], input=text.getvalue())
    return int(peak) / 2**20


def show_planted(seeds: int) -> None:
    print(f"Planted clusters, the worst of {seeds} seeds. Used: queries, or stored words.")
    print("clusters        edges  model       cost/planted     used  used/m  estimate off  CPU s")
    for shape, sizes in SHAPES.items():
        rows: dict[str, list[tuple[float, ...]]] = {model: [] for model in MODELS}
        for seed in range(seeds):
            graph, edges, planted_cost = shuffled(sizes, 0.02, seed)
            for model in MODELS:
                found, seconds, estimate, used = run(model, graph, edges, seed)
                error = abs(estimate / found - 1)
                rows[model].append((found / planted_cost, used, used / len(edges), error, seconds))
        for model in MODELS:
            ratio, used, share, error, seconds = np.max(rows[model], axis=0)
            sampling = f"{used:8,.0f} {share:7.3f} {error:13.1%}" if used else ""
            name = f"{shape:10} {len(edges):10,}  {model:10}"
            print(f"{name} {ratio:13.4f} {sampling:30} {seconds:6.1f}")


def show_growth() -> None:
    streaming_megabytes(np.array([[0, 1]]))  # compiles, which takes memory of its own
    print(f"Ten times the edges. One edge takes {streaming_megabytes(np.array([[0, 1]])):.0f} MB.")
    print("     edges    queries      words  process MB")
    for pair in GROWTH:
        rows = []
        for size, between in pair:
            graph, edges, _ = shuffled([size] * (8000 // size), between, 0)
            counts = [run(model, graph, edges).used for model in MODELS[1:]]
            rows.append([len(edges), *counts, streaming_megabytes(edges)])
            print(*(f"{value:10,.0f}" for value in rows[-1]))
        print(*(f"{ratio:9.2f}x" for ratio in np.divide(rows[1], rows[0])))


def show_scores(data: Path) -> None:
    heuristic = instances(data, "heur")
    snap = [each for each in heuristic if each.is_snap]
    dense = [each for each in heuristic if 2 * len(each.edges()) >= DENSE_DEGREE * each.vertices]
    for title, group in ("SNAP", snap), (f"Mean degree {DENSE_DEGREE} and up", dense):
        print(f"{title}: the score and CPU seconds of {', '.join(MODELS)}; queries/m and words/m.")
        table = []
        for instance in group:
            edges = instance.edges()
            runs = [run(model, unweighted(instance.vertices, edges), edges) for model in MODELS]
            scores = [value for one in runs for value in (instance.score(one.cost), one.seconds)]
            table.append(scores + [one.used / len(edges) for one in runs[1:]])
            print(f"{instance.name:10}", *(f"{value:7.2f}" for value in table[-1]))
        print(
            f"{f'mean of {len(table)}':10}", *(f"{value:7.2f}" for value in np.mean(table, axis=0))
        )
        print(f"{'least':10}", *(f"{value:7.2f}" for value in np.min(table, axis=0)))


def main() -> None:
    parts = ["planted", "growth", "scores"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds pace/")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seeds", type=int, default=3, help="planted graphs of each shape")
    arguments = parser.parse_args()
    if "scores" in arguments.only and not (arguments.data / "pace" / "reference.csv").is_file():
        parser.error(f"{arguments.data} has no pace/reference.csv")
    graph, edges, _ = shuffled([200, 200], 0.02, 0)
    for model in MODELS:
        run(model, graph, edges)  # compiles
    if "planted" in arguments.only:
        show_planted(arguments.seeds)
    if "growth" in arguments.only:
        show_growth()
    if "scores" in arguments.only:
        show_scores(arguments.data)


if __name__ == "__main__":
    main()
