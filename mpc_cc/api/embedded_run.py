"""A job on the embedded engine."""

from mpc_cc.algorithms.job import run_job
from mpc_cc.api.folder_store import FolderStore, check_checkpoint
from mpc_cc.api.interrupts import stopping_on_interrupt
from mpc_cc.api.request import Request
from mpc_cc.api.tables import Decoder, LocalTables, Outcome
from mpc_cc.io.reading import read_local
from mpc_cc.io.reading.pairs import key_bytes
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.runtime.clock import Clock
from mpc_cc.stages.loading.numbering import channels
from mpc_cc.stages.loading.plan import InputSize


def run_embedded(request: Request, clock: Clock) -> Outcome:
    check_checkpoint(request)
    folder = request.options.checkpoint
    store = None if folder is None else FolderStore(folder)
    rows, ids, kind, _ = read_local(request.edges, request.reading, request.notify)
    job = request.job(InputSize(len(rows.src) + len(rows.members), key_bytes(rows)), kind)
    engine = EmbeddedEngine()
    engine.on_round = request.on_round
    with stopping_on_interrupt(clock, request.notify):
        figures, named = run_job(job, engine, [channels(rows)], clock, request.notify, store)
    decoder = Decoder(ids)
    return Outcome(figures, LocalTables(decoder, engine.values(named)), {})
