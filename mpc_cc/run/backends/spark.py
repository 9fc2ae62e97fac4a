"""A job on Spark: a shuffle per round, or a single task where one machine holds the graph."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark import RDD
from pyspark.sql import SparkSession

from mpc_cc import __version__
from mpc_cc.errors import InputError
from mpc_cc.io.reading.records import Records
from mpc_cc.io.reading.spark import read_spark
from mpc_cc.io.writing.spark import to_dataframe
from mpc_cc.knowledge.notes import notes_of
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.spark.cores import Cores, cores_of
from mpc_cc.mpc.spark.engine import SparkEngine
from mpc_cc.mpc.spark.requirements import check_driver, check_executors
from mpc_cc.mpc.spark.session import is_local
from mpc_cc.mpc.spark.storage import LOST_BLOCK
from mpc_cc.objective.loading.numbering import channels
from mpc_cc.objective.loading.plan import InputSize
from mpc_cc.review.names import Named
from mpc_cc.run.checkpoints.folder_store import check_checkpoint
from mpc_cc.run.checkpoints.spark_store import SparkStore
from mpc_cc.run.excerpts import with_fields
from mpc_cc.run.job import Batches, Figures, Job, run_job
from mpc_cc.run.request import Request
from mpc_cc.run.tables import Decoder, Outcome, decoder_for
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import using_cores

ATTEMPTS = 3


@dataclass
class SparkTables:
    decoder: Decoder
    spark: SparkSession
    machines: "RDD[Named | list[Named]]"
    cached: "RDD[bytes]"
    id_type: Any

    def pieces(self, name: str) -> "RDD[pa.Table]":
        decoder = self.decoder
        return self.machines.map(
            lambda own: decoder.table(own if isinstance(own, list) else [own], name)
        )

    def to_arrow(self, name: str) -> pa.Table:
        return pa.concat_tables(self.pieces(name).collect())

    def to_spark(self, name: str) -> Any:
        pieces = self.pieces(name)
        frame = to_dataframe(self.spark, pieces, pieces.map(lambda table: table.schema).first())
        for column in self.decoder.record_columns & set(frame.columns):
            if self.id_type not in (None, frame.schema[column].dataType):
                frame = frame.withColumn(column, frame[column].cast(self.id_type))
        return frame

    def release(self) -> None:
        self.cached.unpersist()


def run_on_spark(spark: SparkSession, request: Request, clock: Clock) -> Outcome:
    """Spark itself recovers from a lost executor, unless it held the last copy of a block."""
    check_driver()
    if not is_local(spark.sparkContext):
        check_executors(spark, __version__)
    check_checkpoint(request, spark)
    for _ in range(ATTEMPTS - 1):
        try:
            return _attempt(spark, request, clock)
        except Exception as error:  # PySpark picks the class by what the JVM gives as the cause
            if LOST_BLOCK not in str(error):
                raise
        request.notify("every copy of a block was lost with its executors; starting again")
    return _attempt(spark, request, clock)


def _attempt(spark: SparkSession, request: Request, clock: Clock) -> Outcome:
    found = read_spark(spark, request.edges, request.reading, request.notify)
    try:
        notes = notes_of(found.known, found.ids, request.reading)
        job = request.job(InputSize(found.rows, found.key_bytes), found.kind, notes.knowledge)
        batches = Batches(found.batches.map(channels), notes.as_rdd(spark.sparkContext))
        with closing(SparkEngine(spark.sparkContext)) as engine:
            if _suits_one_task(job, cores_of(spark.sparkContext)):
                figures, named = _in_one_task(spark, engine, job, batches, request, clock)
            else:
                engine.on_round = request.on_round
                store = job.options.checkpoint and SparkStore(spark, engine, job.options.checkpoint)
                figures, named = run_job(job, engine, batches, clock, request.notify, store or None)
            machines, cached = engine.detach(named)
        figures = with_fields(figures, Records(found.known.records, found.ids))
        decoder = decoder_for(job, found.ids, found.known.records, machines)
    finally:
        found.release()
    tables = SparkTables(decoder, spark, machines, cached, found.id_type)
    return Outcome(figures, tables, {"shuffles": len(engine.trace)})


def _suits_one_task(job: Job, cores: Cores) -> bool:
    """The plan has fixed the machines, and so the result. This only chooses where they run."""
    if job.options.checkpoint is not None or not job.plan.fits_one_machine(job.size):
        return False
    return job.plan.reading_machines(job.size) == 1 or not cores.favour_spreading


def _in_one_task(
    spark: SparkSession,
    engine: SparkEngine,
    job: Job,
    batches: Batches,
    request: Request,
    clock: Clock,
) -> tuple[Figures, Any]:
    """The same rounds, on the embedded engine of one executor, after one shuffle to gather."""
    request.notify("the graph fits one executor, so it runs as one Spark task")
    cores = cores_of(spark.sparkContext).per_executor  # The others have nothing to do.
    dealt = [None if part is None else engine.deal("load/read", part, 1) for part in batches]
    named = engine.local(_whole_job, job, clock, cores, *dealt)
    figures, notices = named.reports[0]
    for notice in notices:
        request.notify(notice)
    if isinstance(figures, InputError):
        raise figures
    return figures, named


def _whole_job(machine: Machine, job: Job, clock: Clock, cores: int, *dealt: Mail | None) -> Outbox:
    batches = Batches._make(mail and [_as_batch(mail)] for mail in dealt)
    engine, notices = EmbeddedEngine(), list[str]()
    try:
        with using_cores(cores):
            figures, named = run_job(job, engine, batches, clock, notices.append)
    except InputError as error:  # Raised in a task, it would be retried and logged.
        return Outbox(report=(error, notices))
    return Outbox(engine.values(named), report=(figures, notices))


def _as_batch(mail: Mail) -> dict[str, tuple[Any, ...]]:
    return {channel: parcel.columns for channel, parcel in mail.received.items()}
