"""What is known of a table before it is read, and how its faults and notices name it."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from typing import Any, NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.options.reading import InputOptions

Notify = Callable[[str], None]


class Role(Enum):
    """What a table lists. Every role is read as pairs."""

    EDGES = "edges"
    VERTICES = "vertices"  # (id, id)
    CLUSTERS = "clusters"  # (id, cluster)


def say_nothing(notice: str) -> None:
    """A `Notify` for a table whose notices are given elsewhere."""


class Context(NamedTuple):
    name: str  # of the table, in messages
    role: Role
    options: InputOptions
    notify: Notify = say_nothing

    def place(self, line: int | None) -> str:
        """Lines count from 0 here, and from 1 in messages."""
        return self.name if line is None else f"{self.name}, line {line + 1}"

    def fault(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def tell(self, notice: str, line: int | None = None) -> None:
        self.notify(f"{self.place(line)}: {notice}")

    def with_options(self, **changes: Any) -> "Context":
        return self._replace(options=replace(self.options, **changes))
