"""A job on the embedded engine."""

import os
from pathlib import Path
from typing import Any

from mpc_cc.algorithms.job import run_job
from mpc_cc.api.interrupts import stopping_on_interrupt
from mpc_cc.api.request import Request
from mpc_cc.api.saved_rows import SAVED_ROWS, saved_batch, saved_table
from mpc_cc.api.tables import Decoder, LocalTables, Outcome
from mpc_cc.errors import InputError
from mpc_cc.io.hadoop import has_scheme
from mpc_cc.io.reading import read_local
from mpc_cc.io.reading.pairs import key_bytes
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.engine import Held
from mpc_cc.runtime.clock import Clock
from mpc_cc.stages.loading.numbering import channels
from mpc_cc.stages.loading.plan import InputSize


def run_embedded(request: Request, clock: Clock) -> Outcome:
    folder = request.options.checkpoint
    store = None if folder is None else LocalStore(folder)
    rows, ids, kind, _ = read_local(request.edges, request.reading, request.notify)
    job = request.job(InputSize(len(rows.src) + len(rows.members), key_bytes(rows)), kind)
    engine = EmbeddedEngine()
    engine.on_round = request.on_round
    with stopping_on_interrupt(clock, request.notify):
        figures, named = run_job(job, engine, [channels(rows)], clock, request.notify, store)
    decoder = Decoder(ids)
    return Outcome(figures, LocalTables(decoder, engine.values(named)), {})


class LocalStore:
    """A checkpoint folder on this host."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)
        if has_scheme(folder):
            raise InputError(f"{folder}: the embedded engine needs a plain path for --checkpoint")
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the checkpoint {folder}: {error.strerror}") from None

    def names(self) -> list[str]:
        return sorted(os.listdir(self._folder))

    def read_text(self, name: str) -> str:
        return (self._folder / name).read_text("utf-8")

    def write_text(self, name: str, text: str) -> None:
        with LocalOutputs() as outputs:
            outputs.text(text, str(self._folder / name))

    def write_rows(self, name: str, rows: Held) -> None:
        with LocalOutputs() as outputs:
            outputs.table(map(saved_table, rows.storage), str(self._folder / name), "parquet")

    def read_rows(self, name: str) -> Any:
        found = read_local(str(self._folder / name), SAVED_ROWS, lambda notice: None)
        return [saved_batch(found.rows)]
