"""A job on Spark, classic or Connect: a shuffle per round, or one task where the graph fits."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from pyspark import TaskContext
from pyspark.sql import SparkSession

from mpc_cc import __version__
from mpc_cc.errors import InputError
from mpc_cc.io.reading.kinds import is_connect
from mpc_cc.mpc.collection import LOCAL
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.machine import concatenate
from mpc_cc.mpc.spark.backend import SparkBackend
from mpc_cc.mpc.spark.requirements import check_driver, check_executors
from mpc_cc.review.names import Named
from mpc_cc.run.backends.restarts import with_restarts
from mpc_cc.run.backends.running import Solved, in_rounds, run_on
from mpc_cc.run.job import Batches, Job, run_job
from mpc_cc.run.request import Request
from mpc_cc.run.tables import Outcome
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import using_cores


def run_on_spark(spark: SparkSession, request: Request, clock: Clock) -> Outcome:
    """Spark itself recovers from a lost executor, unless it held the last copy of a block."""
    check_driver()
    backend = _backend(spark, request)
    if not backend.is_local:
        check_executors(spark, __version__, request.notify)
    with backend.attended(request.notify):
        return with_restarts(partial(_attempt, backend, clock=clock), backend, request)


def _backend(spark: SparkSession, request: Request) -> SparkBackend:
    # A client of Spark Connect may have no RDD class to import.
    if is_connect(spark):
        from mpc_cc.mpc.spark.dataframes import FrameBackend

        return FrameBackend(spark, request.options.scratch)
    from mpc_cc.mpc.spark.rdds import RddBackend

    return RddBackend(spark)


def _attempt(backend: SparkBackend, request: Request, clock: Clock) -> Outcome:
    def solve(job: Job, batches: Batches) -> Solved:
        is_one_task = _suits_one_task(job, backend)
        machines = 1 if is_one_task else job.plan.reading_machines(job.size)
        if shortage := backend.shortage(job.size.planned_bytes // machines, machines):
            request.notify(shortage)
        if is_one_task:
            figures, named = _in_one_task(backend, job, batches, request, clock)
        else:
            figures, named = in_rounds(backend, backend.engine(), job, batches, request, clock)
        figures.stats["shuffles"] = 1 if is_one_task else figures.stats["rounds"]
        return figures, named

    return run_on(backend, request, solve)


def _suits_one_task(job: Job, backend: SparkBackend) -> bool:
    """The plan has fixed the machines, and so the result. This only chooses where they run."""
    if job.options.checkpoint is not None or not job.plan.fits_one_machine(job.size):
        return False
    return job.plan.reading_machines(job.size) == 1 or not backend.favours_spreading


def _in_one_task(
    backend: SparkBackend, job: Job, batches: Batches, request: Request, clock: Clock
) -> Solved:
    """The same rounds, on the embedded engine of one executor, after one shuffle to gather."""
    request.notify("the graph fits one executor, so it runs as one Spark task")
    tagged = [
        collection.map(partial(_to_first_part, field))
        for field, collection in batches._asdict().items()
        if collection is not None
    ]
    task = partial(_whole_job, job=job, clock=clock, cores=backend.executor_cores)
    named, (*notices, figures) = backend.union(tagged).shuffle(1).map_parts(task).sift(Named)
    for notice in notices:
        request.notify(notice)
    if isinstance(figures, InputError):
        raise figures
    return figures, backend.hand_over(named)


def _to_first_part(field: str, batch: Any) -> tuple[int, tuple[str, Any]]:
    return 0, (field, batch)


def _whole_job(
    part: int, tagged: Iterable[tuple[str, Any]], job: Job, clock: Clock, cores: int | None
) -> Iterator[Any]:
    """The machines' results, then the notices, and last the figures or a refusal."""
    found: dict[str, list[Any]] = {}
    for field, batch in tagged:
        found.setdefault(field, []).append(batch)
    batches = Batches(**{field: LOCAL.spread([_joined(found.pop(field))]) for field in list(found)})
    engine, notices, context = EmbeddedEngine(), list[str](), TaskContext.get()
    try:
        with using_cores(cores or (context.cpus() if context else 1)):
            figures, named = run_job(job, engine, batches, clock, notices.append)
    except InputError as error:  # Raised in a task, it would be retried and logged.
        return iter([*notices, error])
    return iter([*engine.values(named), *notices, figures])


def _joined(batches: list[dict[str, tuple[Any, ...]]]) -> dict[str, tuple[Any, ...]]:
    return {
        channel: tuple(map(concatenate, zip(*(batch[channel] for batch in batches))))
        for channel in batches[0]
    }
