"""Compile kernels into the cache in several processes, since numba compiles on one core."""

import gc
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from mpc_cc.options.running import SAMPLING_ALGORITHMS, Options
from mpc_cc.runtime.jit import when_compiling, why_not_kept
from mpc_cc.runtime.kernel_store import folders
from mpc_cc.runtime.threads import core_count

MOST_PROCESSES = 12
"""Each takes 300 MB, and seconds to set up its compiler."""

_PROGRAM = (
    "import sys; sys.path[:] = {path!r}; "
    "from mpc_cc.run.precompile import compile_share; compile_share({runs!r}, {number}, {count})"
)


@contextmanager
def helped_when_compiling(options: Options, notify: Callable[[str], None]) -> Iterator[None]:
    """If the run must compile, the spare cores start on the kernels that it will need last.

    It never waits for them, so one that fails does no harm.
    """
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        for complaint in folders().complaints:
            notify(complaint)
        notify(f"compiling kernels; {why_not_kept() or 'later runs reuse them'}")
        if options.engine == "embedded" and options.algorithm not in SAMPLING_ALGORITHMS:
            runs = ["plain", *["certify"] * options.certify, *["exact"] * options.exact]
            started.extend(_start(runs, core_count() - 1))

    with _ended(started), when_compiling(start):
        yield


def warm() -> None:
    """Compile every listed kernel that the cache lacks."""
    started = _start([], core_count())
    with _ended(started):
        for process in started:
            process.wait()
    compile_share([], 0, 1)  # What a process failed at fails here again, with its reason.


def compile_share(runs: Sequence[str], number: int, count: int) -> None:
    """Every `count`th kernel of these kinds of run, from the last to the first."""
    gc.set_threshold(500_000)  # The compiler makes many objects, and little garbage.
    from mpc_cc.runtime.kernel_list import calls

    for call in list(calls(runs))[::-1][number::count]:
        if not call.is_kept:
            call.kernel.compile(call.signature)


def _start(runs: list[str], count: int) -> list[subprocess.Popen[bytes]]:
    if why_not_kept() or getattr(sys, "frozen", False):
        return []
    path, count = list(map(str, sys.path)), min(count, MOST_PROCESSES)
    started, silent = [], subprocess.DEVNULL
    for number in range(count):
        program = _PROGRAM.format(path=path, runs=runs, number=number, count=count)
        with suppress(OSError):
            command = [sys.executable or "python", "-c", program]
            started.append(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))
    return started


@contextmanager
def _ended(processes: list[subprocess.Popen[bytes]]) -> Iterator[None]:
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()
