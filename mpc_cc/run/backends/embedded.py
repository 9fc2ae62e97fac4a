"""A job on the embedded engine."""

from mpc_cc.io.reading import read_local
from mpc_cc.io.reading.pairs import key_bytes
from mpc_cc.io.reading.records import Records
from mpc_cc.knowledge.notes import notes_of
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.objective.loading.numbering import channels
from mpc_cc.objective.loading.plan import InputSize
from mpc_cc.run.checkpoints.folder_store import FolderStore, check_checkpoint
from mpc_cc.run.excerpts import with_fields
from mpc_cc.run.interrupts import stopping_on_interrupt
from mpc_cc.run.job import Batches, run_job
from mpc_cc.run.request import Request
from mpc_cc.run.tables import LocalTables, Outcome, decoder_for
from mpc_cc.runtime.clock import Clock


def run_embedded(request: Request, clock: Clock) -> Outcome:
    check_checkpoint(request)
    folder = request.options.checkpoint
    store = None if folder is None else FolderStore(folder)
    rows, ids, kind, known = read_local(request.edges, request.reading, request.notify)
    notes = notes_of(known, ids, request.reading)
    job = request.job(
        InputSize(len(rows.src) + len(rows.members), key_bytes(rows)), kind, notes.knowledge
    )
    engine = EmbeddedEngine()
    engine.on_round = request.on_round
    with stopping_on_interrupt(clock, request.notify):
        batches = Batches([channels(rows)], notes.as_list())
        figures, named = run_job(job, engine, batches, clock, request.notify, store)
    figures = with_fields(figures, Records(known.records, ids))
    decoder = decoder_for(job, ids, known.records, engine.values(named))
    return Outcome(figures, LocalTables(decoder, engine.values(named)), {})
