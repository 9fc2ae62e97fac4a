"""Where a run's tables go. The command and a Result check and write them in the same way."""

import os
from typing import NamedTuple

from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.labels import label_sources
from mpc_cc.io.writing.outputs import Outputs
from mpc_cc.options.tables import FOR_PEOPLE
from mpc_cc.run.request import Request
from mpc_cc.run.tables import Tables


class Spared(NamedTuple):
    """The places of a run that no output may take. It holds names alone, and so no frame."""

    inputs: list[str]
    initial: str | None  # only the assignment may replace it
    checkpoint: str | None

    @classmethod
    def of(cls, request: Request) -> "Spared":
        reading = request.reading
        sources = (request.edges, reading.vertices, *label_sources(reading.labels))
        initial = os.fspath(reading.initial) if is_path(reading.initial) else None
        inputs = [os.fspath(source) for source in sources if is_path(source)]
        return cls(inputs, initial, request.options.checkpoint)


class Output(NamedTuple):
    name: str  # of a table, or of a page whose format is "text"
    path: str | None
    format: str

    def check(self, outputs: Outputs, spared: Spared) -> None:
        inputs = [*spared.inputs, None if self.name == "assignment" else spared.initial]
        outputs.check(self.path, inputs, self.format, for_questions=self.name == "questions")
        if spared.checkpoint is not None:
            outputs.check_apart_from(spared.checkpoint)

    def write(self, outputs: Outputs, tables: Tables) -> None:
        outputs.table(tables.pieces(self.name), self.path, self.format, self.name in FOR_PEOPLE)
