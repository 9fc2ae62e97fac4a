"""The notice that says how the input was read is said once, and kept for the stats."""

from dataclasses import dataclass
from typing import Any

from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.summary import Reading


@dataclass
class Notices:
    notify: Notify
    on_reading: Notify | None = None  # takes that notice, in place of `notify`
    reading: dict[str, Any] | None = None

    def __call__(self, notice: str) -> None:
        if not isinstance(notice, Reading):
            self.notify(notice)
        elif self.reading is None:  # A later one is of a new attempt, or of pairs made of vectors.
            self.reading = notice.facts
            (self.on_reading or self.notify)(notice)
