"""Cost and time on the PACE instances, beside Leiden, Pivot, components and the reference.

python -m benchmarks.quality DATA [--only peers ablation ...]

A score is 100 x the reference cost / our cost. Every cost is recomputed from the labels.
"""

import argparse
import logging
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import igraph
import numpy as np

import mpc_cc
from benchmarks.certificate import certificate, overhead, proofs
from benchmarks.pace import Instance, disagreements, instances
from benchmarks.tables import heading, row

Method = Callable[[Instance, np.ndarray], np.ndarray]
REPEATS = 3

NO_ATOMS, NO_RULES = {"agreement": 0}, {"agreement": 0, "epsilon": 0}
ABLATION: dict[str, dict[str, Any]] = {
    "classic Pivot": {"algorithm": "pivot", "refine": "off"},
    "atoms alone": {"algorithm": "local-search", "search_rounds": 0, "refine": "off"},
    "+ local search": {"algorithm": "local-search", "refine": "off"},
    "+ flip (`--refine off`)": {"refine": "off"},
    "+ refinement": {"search_rounds": 6, "flip_rounds": 3},
    "the same with 1 + 1 passes, not 6 + 3 (the defaults)": {},
    "`--refine off`, no atoms": {"refine": "off", **NO_ATOMS},
    "`--refine off`, no atoms, every pair admissible": {"refine": "off", **NO_RULES},
    "`--refine off --epsilon 0.1`": {"refine": "off", "epsilon": 0.1},
    "`--refine off --agreement 0.4 --lightness 0.4`": {
        "refine": "off",
        "agreement": 0.4,
        "lightness": 0.4,
    },
    "`--refine off --contest drop`": {"refine": "off", "contest": "drop"},
    "`--refine off --trials 4`": {"refine": "off", "trials": 4},
    "`--refine off`, 9 passes of search and no flip": {
        "algorithm": "local-search",
        "search_rounds": 9,
        "refine": "off",
    },
    "`--refine off --algorithm iterated`": {"algorithm": "iterated", "refine": "off"},
    "Pivot, then refinement": {"algorithm": "pivot"},
}


def ours(instance: Instance, edges: np.ndarray, **options: Any) -> np.ndarray:
    table = mpc_cc.cluster(edges, **options).to_arrow()
    labels = np.arange(instance.vertices)
    labels[table["id"].to_numpy()] = table["cluster_id"].to_numpy()
    return labels


def leiden(instance: Instance, edges: np.ndarray) -> np.ndarray:
    random.seed(0)
    graph = igraph.Graph(instance.vertices, edges)
    return np.array(graph.community_leiden("CPM", resolution=0.5).membership)


def components(instance: Instance, edges: np.ndarray) -> np.ndarray:
    return np.array(igraph.Graph(instance.vertices, edges).connected_components().membership)


@cache
def edges_of(instance: Instance) -> np.ndarray:
    return instance.edges()


def measure(method: Method, instance: Instance, repeats: int = 1) -> tuple[int, float]:
    """The cost, and the least time from an edge array to labels."""
    edges, times = edges_of(instance), []
    for _ in range(repeats):
        start = time.perf_counter()
        labels = method(instance, edges)
        times.append(time.perf_counter() - start)
    return disagreements(edges, labels), min(times)


def snap(data: Path) -> list[Instance]:
    return [instance for instance in instances(data, "heur") if instance.is_snap]


def peers(data: Path) -> None:
    methods: dict[str, Method] = {
        "Leiden": leiden,
        "Defaults": ours,
        "Pivot, quick": partial(ours, algorithm="pivot", refine="quick"),
        "Pivot": partial(ours, algorithm="pivot", refine="off"),
        "Components": components,
    }
    heading("Cost and milliseconds on SNAP", "Instance", "Reference", *methods)
    scores, ratios = [], []
    for instance in snap(data):
        runs = [measure(method, instance, REPEATS) for method in methods.values()]
        row(instance.name, instance.reference, *(f"{c:,} in {1000 * s:,.0f}" for c, s in runs))
        scores.append([instance.score(cost) for cost, _ in runs])
        ratios.append([seconds / runs[0][1] for _, seconds in runs])
    row("Mean score", 100, *(f"{mean(column):.2f}" for column in zip(*scores)))
    row("Time / Leiden's, geometric mean", "", *(f"{geometric_mean(c):.2f}" for c in zip(*ratios)))


def totals(data: Path) -> None:
    """A single run also pays for Python's garbage collection, which igraph's lists set off."""
    heading("All `heur` graphs", "Method", "Score", "Worst", "Seconds", "Best of three")
    graphs = instances(data, "heur")
    for name, method in (("Leiden", leiden), ("Defaults", ours)):
        runs = np.array([[measure(method, each) for _ in range(REPEATS)] for each in graphs])
        scores = [each.score(cost) for each, cost in zip(graphs, runs[:, 0, 0])]
        seconds = (runs[:, :, 1].mean(axis=1).sum(), runs[:, :, 1].min(axis=1).sum())
        row(name, f"{mean(scores):.3f}", f"{min(scores):.2f}", *(f"{s:.1f}" for s in seconds))


def ablation(data: Path) -> None:
    heading("Scores by stage", "Run", "All `heur`", "Worst", "SNAP", "Seconds, in all")
    methods: dict[str, Method] = {name: partial(ours, **o) for name, o in ABLATION.items()}
    for name, method in {**methods, "Leiden": leiden}.items():
        runs = {instance: measure(method, instance) for instance in instances(data, "heur")}
        scores = {instance: instance.score(cost) for instance, (cost, _) in runs.items()}
        figures = (
            mean(scores.values()),
            min(scores.values()),
            mean(map(scores.__getitem__, snap(data))),
        )
        seconds = sum(seconds for _, seconds in runs.values())
        row(name, *(f"{figure:.2f}" for figure in figures), f"{seconds:.1f}")


def exact(data: Path) -> None:
    solved = [instance for instance in instances(data, "exact") if instance.optimal]
    heading("Instances with a proven optimum", "Method", "Optimum found", "Of")
    for name, method in (("Defaults", ours), ("Leiden", leiden)):
        row(name, sum(measure(method, each)[0] == each.reference for each in solved), len(solved))


def machines(data: Path) -> None:
    heading("The defaults on 16 machines", "Instance", "Cost above one machine's", "Rounds")
    for instance in snap(data):
        one, many = (mpc_cc.cluster(edges_of(instance), machines=n).stats for n in (1, 16))
        assert one["cost"] and many["cost"]
        row(instance.name, f"{many['cost'] / one['cost'] - 1:.3%}", many["rounds"])


def thorough(data: Path) -> None:
    heading(
        "--refine thorough --time-limit 10", "Instance", "Reference", "Cost", "Score", "Seconds"
    )
    scores = []
    for instance in snap(data):
        cost, seconds = measure(partial(ours, refine="thorough", time_limit=10), instance)
        scores.append(instance.score(cost))
        row(instance.name, instance.reference, cost, f"{scores[-1]:.3f}", f"{seconds:.1f}")
    row("Mean", "", "", f"{mean(scores):.3f}", "")


def first_run(data: Path) -> None:
    heading("The example, with an empty kernel cache", "Command", "Seconds", "CPU seconds")
    cluster = ["cluster", str(Path(__file__).parent.parent / "examples" / "pairs.csv")]
    for words in (cluster, [*cluster, "--certify"], ["warm"]):
        with tempfile.TemporaryDirectory() as cache:
            seconds = _timed(words, NUMBA_CACHE_DIR=cache)
        row(" ".join(words).replace(cluster[1], "examples/pairs.csv"), *seconds)


def time_limit(data: Path) -> None:
    heading("A path of a million edges, --time-limit 4", "Machines", "Seconds", "CPU seconds")
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/path.csv"
        np.savetxt(path, np.arange(1_000_000)[:, None] + [0, 1], "%d", ",")
        for machines in ("1", "16"):
            words = ["cluster", path, "--time-limit", "4", "--machines", machines]
            _timed(words)  # Compile.
            row(machines, *_timed(words))


def _timed(words: list[str], **environment: str) -> tuple[str, str]:
    """Of the whole command, from the start of Python."""
    before, command = os.times(), [sys.executable, "-m", "mpc_cc", *words]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    *_, user, system, wall = np.subtract(os.times(), before)
    return f"{wall:.1f}", f"{user + system:.1f}"


def main() -> None:
    listed = (peers, totals, ablation, exact, machines, certificate, overhead, proofs, thorough)
    sections = {each.__name__: each for each in (*listed, first_run, time_limit)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with pace/: see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if not (arguments.data / "pace" / "reference.csv").is_file():
        parser.error(f"{arguments.data} has no pace/reference.csv")
    for algorithm in ("flip", "pivot"):  # Compile before timing.
        measure(partial(ours, algorithm=algorithm), snap(arguments.data)[0])
    for name in arguments.only:
        sections[name](arguments.data)


if __name__ == "__main__":
    main()
