"""One job from its input to its tables, on any backend."""

from collections.abc import Callable
from contextlib import closing

from mpc_cc.io.reading import read_input
from mpc_cc.io.reading.records import Records
from mpc_cc.knowledge.forms import asked_fields
from mpc_cc.knowledge.gathering import gather
from mpc_cc.mpc.collection import LOCAL, Backend, Collection
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.engine import Engine
from mpc_cc.objective.loading.numbering import channels
from mpc_cc.review.names import Named
from mpc_cc.run.checkpoints.folder_store import FolderStore, check_checkpoint
from mpc_cc.run.decoder import Decoder
from mpc_cc.run.excerpts import named_stats
from mpc_cc.run.interrupts import stopping_on_interrupt
from mpc_cc.run.job import Batches, Figures, Job, run_job
from mpc_cc.run.keeping.tables import record_tables
from mpc_cc.run.request import Request
from mpc_cc.run.tables import Outcome, Tables
from mpc_cc.runtime.clock import Clock

Solved = tuple[Figures, Collection[Named]]


def run_embedded(request: Request, clock: Clock) -> Outcome:
    def solve(job: Job, batches: Batches) -> Solved:
        with stopping_on_interrupt(clock, request.notify):
            return in_rounds(LOCAL, EmbeddedEngine(), job, batches, request, clock)

    return run_on(LOCAL, request, solve)


def run_on(backend: Backend, request: Request, solve: Callable[[Job, Batches], Solved]) -> Outcome:
    """Of all that the backend stores, only the result is left."""
    check_checkpoint(request, backend.spark)
    records_backend = backend.apart()
    try:
        found = read_input(backend, request.edges, request.reading, request.notify)
        records = record_tables(records_backend, request, found.ids)
        knowledge, facts = gather(found, request.reading, request.notify)
        job, listed = Job.of(request, found, knowledge), Records(found.known.records, found.ids)
        figures, machines = solve(job, Batches(found.batches.map(channels), facts))
        try:
            stats = named_stats(figures, listed)
            fields = asked_fields(listed, machines) if "questions" in job.tables else None
        except BaseException:
            machines.release()
            raise
    except BaseException:
        records_backend.release()
        raise
    finally:
        backend.release()
    decoder = Decoder(found.ids, knowledge and knowledge.cluster_ids, fields)
    levels = figures.ladder.rows if figures.ladder else None
    return Outcome(stats, Tables(decoder, machines, records, found.id_type, levels))


def in_rounds(
    backend: Backend, engine: Engine, job: Job, batches: Batches, request: Request, clock: Clock
) -> Solved:
    with closing(engine):
        engine.on_round = request.on_round
        folder = job.options.checkpoint
        store = None if folder is None else FolderStore(folder, backend, engine)
        figures, named = run_job(job, engine, batches, clock, request.notify, store)
        return figures, engine.detach(named)
