"""Start a job again when Spark cannot bring back what was lost, for as long as that gets further.

A new attempt reads the input again, resumes from the checkpoint if there is one, and keeps one
more copy of every block. Its time limit runs on.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import locate
from mpc_cc.mpc.collection import is_lost
from mpc_cc.mpc.counters import RoundRecord
from mpc_cc.mpc.spark.backend import SparkBackend
from mpc_cc.run.request import Request
from mpc_cc.spelling import option

Result = TypeVar("Result")

FRUITLESS_ATTEMPTS = 3
"""In a row. One is fruitless unless it ran more rounds than any before, or saved a new step."""

MOST_COPIES = 4


def with_restarts(
    attempt: Callable[[Request], Result], backend: SparkBackend, request: Request
) -> Result:
    rounds = most_rounds = fruitless = 0

    def count(record: RoundRecord) -> None:
        nonlocal rounds
        rounds += 1
        request.on_round(record)

    while fruitless < FRUITLESS_ATTEMPTS:
        saved = _manifest(backend, request)
        try:
            return attempt(replace(request, on_round=count))
        except Exception as error:  # PySpark picks the class by what the JVM gives as the cause
            if not is_lost(error):
                raise
        got_further = rounds > most_rounds or _manifest(backend, request) != saved
        fruitless = 0 if got_further else fruitless + 1
        rounds, most_rounds = 0, max(rounds, most_rounds)
        backend.copies = min(backend.copies + 1, MOST_COPIES)
        if fruitless < FRUITLESS_ATTEMPTS:
            request.notify("work was lost with its executors, or came back changed; starting again")
    advice = "" if request.options.checkpoint else f", or pass {option('checkpoint', like='DIR')}"
    raise OSError(
        f"{FRUITLESS_ATTEMPTS} attempts in a row lost their work and got no further. "
        f"Use steadier executors{advice}"
    )


def _manifest(backend: SparkBackend, request: Request) -> bytes | None:
    if request.options.checkpoint is None:
        return None
    system, folder = locate(request.options.checkpoint, backend.spark)
    try:
        with system.open(f"{folder.rstrip('/')}/manifest.json") as file:
            return file.read()
    except (OSError, InputError):
        return None
