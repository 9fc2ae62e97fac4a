"""The sections of `benchmarks.quality` on --certify and --exact.

Every bound is checked against the reference cost, or else against our own.
"""

import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import mpc_cc
from benchmarks.pace import instances
from benchmarks.tables import heading, row
from mpc_cc.api.types import Stats

MACHINES = 16
BYTES_PER_EDGE = 290  # A sixteenth of this for each edge makes the plan choose about 16 machines.
SMALLEST_MEMORY = 256 << 10
EXACT_LISTS = ("geo_settlements", "chicago", "affiliations")


def _lists(data: Path) -> dict[str, str]:
    return {path.parent.name: str(path) for path in sorted(data.glob("pairs/*/pairs.csv.gz"))}


def _run(edges: Any, **options: Any) -> Stats:
    logging.disable(logging.WARNING)
    return mpc_cc.cluster(edges, **options).stats


def _ratio(stats: Stats, reference: float | None = None) -> float:
    cost, bound = stats["cost"], stats["lower_bound"]
    assert cost is not None and bound is not None
    if bound > min(cost, cost if reference is None else reference):
        raise SystemExit(f"a bound of {bound} is above a known cost")
    if cost == bound:
        return 1.0
    return cost / bound if bound else float("inf")


def _summarise(ratios: list[list[float]], *padding: str) -> None:
    for name, statistic in (("Median", median), ("Worst", max)):
        row(name, *(f"{statistic(column):.3f}" for column in zip(*ratios)), *padding)


def certificate(data: Path) -> None:
    columns = ("1 machine", f"{MACHINES} machines")
    heading("Cost over bound on SNAP", "Instance", *columns, "Memory for a sixteenth")
    ratios = []
    for instance in (each for each in instances(data, "heur") if each.is_snap):
        edges = instance.edges()
        memory = max(BYTES_PER_EDGE * len(edges) // MACHINES, SMALLEST_MEMORY)
        plans = ({"machines": 1}, {"machines": MACHINES}, {"machine_memory": memory})
        runs = [_run(edges, certify=True, **plan) for plan in plans]
        ratios.append([_ratio(run, instance.reference) for run in runs])
        row(instance.name, *(f"{ratio:.3f}" for ratio in ratios[-1]))
    _summarise(ratios)

    heading("Cost over bound on the labelled lists", "List", *columns, "Coverage", "Proven")
    ratios = []
    for name, path in _lists(data).items():
        runs = [_run(path, certify=True, machines=count) for count in (1, MACHINES)]
        ratios.append([_ratio(run) for run in runs])
        notes = (runs[0]["objective"]["coverage"], f"{runs[0]['proven_share']:.1%}")
        row(name, *(f"{ratio:.3f}" for ratio in ratios[-1]), *notes)
    _summarise(ratios, "", "")


def _command_seconds(path: str, *flags: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mpc_cc", "cluster", path, "-o", f"{folder}/out.csv"]
        start = time.perf_counter()
        subprocess.run([*command, *flags], check=True, capture_output=True)
        return time.perf_counter() - start


def overhead(data: Path) -> None:
    heading("Time with --certify over the time without", "Input", "The command", "In Python")
    paths = {each.name: str(each.path) for each in instances(data, "heur") if each.is_snap}
    ratios = []
    for name, path in (paths | _lists(data)).items():
        _run(path, certify=True)  # Compile before timing.
        call = _run(path, certify=True)["seconds"] / _run(path)["seconds"]
        ratios.append([_command_seconds(path, "--certify") / _command_seconds(path), call])
        row(name, *(f"{ratio:.2f}" for ratio in ratios[-1]))
    _summarise(ratios)


def proofs(data: Path) -> None:
    heading("--exact, in 60 s", "List", "Cost", "Cost over bound", "Seconds")
    for name in EXACT_LISTS:
        run = _run(_lists(data)[name], exact=True)
        row(name, f"{run['cost']:,.2f}", f"{_ratio(run):.4f}", f"{run['seconds']:.1f}")

    heading("PACE instances with a known optimum", "Flag", "Proven", "Of", "Most seconds")
    solved = {each: each.edges() for each in instances(data, "exact") if each.optimal}
    for flag in ("certify", "exact"):
        runs = {each: _run(edges, **{flag: True}) for each, edges in solved.items()}
        proven = sum(_ratio(run, each.reference) == 1 for each, run in runs.items())
        slowest = max(run["seconds"] for run in runs.values())
        row(f"`--{flag}`", proven, len(solved), f"{slowest:.1f}")
