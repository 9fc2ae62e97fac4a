"""Shorten a first run: other processes compile its later phases into the kernel cache.

numba compiles on one core. While the run compiles its early phases, each helper runs a
later phase on a tiny graph. The run never waits for them, so one that fails does no harm.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from mpc_cc.graph.csr import UNIT, from_edges
from mpc_cc.objective.scores import Objective
from mpc_cc.options.running import Options
from mpc_cc.refinement.effort import EFFORTS, Task
from mpc_cc.refinement.within_machine import refine_subgraph
from mpc_cc.run.within import SearchWithin
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.kernel_cache import cache_folder
from mpc_cc.runtime.threads import core_count

PHASES = ("refine", "search")
"""The last comes first, because a run soon catches up with a helper that starts near it."""

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from mpc_cc.run.precompile import run_phase; run_phase(sys.argv[1])"
)


@contextmanager
def helpers() -> Iterator[Callable[[], None]]:
    """Yields the call that starts them. They end with the block."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if cache_folder() is None or getattr(sys, "frozen", False):
            return
        silent = subprocess.DEVNULL
        for phase in PHASES[: core_count() - 1]:
            command = [sys.executable or "python", "-c", _PROGRAM, phase, *map(str, sys.path)]
            with suppress(OSError):
                started.append(
                    subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
                )

    try:
        yield start
    finally:
        for process in started:
            process.kill()
            process.wait()


def run_phase(phase: str) -> None:
    """On two triangles that share a vertex, where no clustering is free of cost."""
    tails, heads = np.array([[0, 0, 1, 2, 2, 3], [1, 2, 2, 3, 4, 4]], np.int32)
    graph = from_edges(np.ones(5, np.int32), tails, heads, np.full(6, 2 * UNIT, np.int32), UNIT)
    alone = np.arange(5, dtype=np.int32)
    if phase == "search":
        search = SearchWithin(Options(search_rounds=1, flip_rounds=1), Objective(), None)
        search(graph, alone, Clock())
    else:
        effort = EFFORTS["standard"]
        refine_subgraph(graph, alone, Task(effort, seed=0), effort.sweeps, Clock())
