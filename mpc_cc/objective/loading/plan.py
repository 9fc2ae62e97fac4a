"""How many machines a graph needs. The rates are planning figures; the engine counts the truth."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.graph.block import HUB_DEGREE, HUB_RATIO
from mpc_cc.spelling import option

DEFAULT_MEMORY = 2 << 30
SMALLEST_MEMORY = 128 << 10

ROW_BYTES = 128  # per input row, while ids are numbered
ARC_BYTES = 56  # per stored arc, in the fullest round
GHOST_BYTES = 56  # on top of that with several machines, where each arc may lead to a ghost
VERTEX_BYTES = 240
KEY_COPIES = 4  # of the ids' own bytes
PEER_BYTES = 512  # routing tables, per other machine

SPREAD_PAIRS = 5_000_000
"""Below this, one core is done before a cluster could run its rounds."""

PAIRS_PER_MESSAGE = 125_000
"""In a round, each machine writes to every other. This many pairs outweigh what one such costs."""


class InputSize(NamedTuple):
    rows: int
    key_bytes: int  # of text ids; integer ids are part of the rates

    @property
    def planned_bytes(self) -> int:
        """On all machines together, while ids are numbered. Real peaks are near it."""
        return self.rows * ROW_BYTES + self.key_bytes * KEY_COPIES


@dataclass(frozen=True)
class Plan:
    machines: int | None
    memory: int | None  # the user's bound, if there is one
    trials: int = 1
    headroom: float = 1.0

    @property
    def capacity(self) -> int:
        return int((self.memory or DEFAULT_MEMORY) / self.headroom)

    def reading_machines(self, size: InputSize) -> int:
        """The machines that number the ids, before the graph's own size is known."""
        total = size.planned_bytes
        if self.memory is not None and self.memory < _floor(total):
            raise self.refusal(size, "for this input")
        return max(self._count(total, 0, size), self._quickest(size.rows))

    def fits_one_machine(self, size: InputSize) -> bool:
        """Whether the whole run may be one task. Under a bound, every id might be new."""
        if self.machines is None and self.memory is None:
            return size.planned_bytes <= self.capacity  # then it holds every machine
        if self.reading_machines(size) > 1:
            return False
        worst = self.load(2 * size.rows, 2 * size.rows, size.key_bytes, ghosts=False)
        return self.machines == 1 or worst <= self.capacity

    def load(self, vertices: int, arcs: Any, key_bytes: Any, ghosts: bool = True) -> Any:
        """Planned bytes for these vertices; it works on arrays too."""
        searching = vertices * VERTEX_BYTES + arcs * (ARC_BYTES + ghosts * GHOST_BYTES)
        return searching * self.trials + key_bytes * KEY_COPIES

    def block_machines(
        self, vertices: int, arcs: int, key_bytes: int, heaviest: int, size: InputSize
    ) -> int:
        """The machines of the algorithm, which follow from the graph and the memory alone."""
        alone = self.load(vertices, arcs, key_bytes, ghosts=False)
        quickest = self._quickest(arcs // 2)
        if (self.machines or quickest) == 1 and alone <= self.capacity:
            return 1
        if self.memory is not None and 2 * heaviest > self.memory:
            raise self.refusal(size, "for a vertex with very many neighbours of a like degree")
        return max(self._count(self.load(vertices, arcs, key_bytes), heaviest, size), quickest)

    def _quickest(self, pairs: int) -> int:
        """Where the user has not chosen. Results depend on it, so it ignores the cores."""
        if self.machines is not None or self.memory is not None or pairs < SPREAD_PAIRS:
            return 1
        # A power of two shares out evenly over the usual numbers of cores.
        return 2 ** math.ceil(math.log2(pairs / PAIRS_PER_MESSAGE) / 2)

    def _count(self, total: int, heaviest: int, size: InputSize) -> int:
        needed = max(1, math.ceil(total / max(self.capacity - heaviest, self.capacity // 2)))
        if self.machines is None:
            return needed
        if self.memory is not None and needed > self.machines:
            raise self.refusal(size, f"with {option('machines', self.machines)}")
        return self.machines

    def refusal(self, size: InputSize, reason: str, at_least: int = 0) -> InputError:
        """Name a budget that works for any graph with this many rows."""
        total = self.load(2 * size.rows, 2 * size.rows, size.key_bytes)
        arcs = min(size.rows, max(HUB_DEGREE, math.isqrt(4 * HUB_RATIO * size.rows)))
        enough = max(_floor(total), 2 * self.load(1, arcs, 0), at_least)
        if self.machines is not None:
            enough = max(enough, total // self.machines + self.load(1, arcs, 0))
        return InputError(
            f"{option('machine_memory')} of {self.memory:,} bytes is too small {reason}. "
            f"Use {option('machine_memory', f'{math.ceil(enough / 2**20)}MB')} or more"
        )


def _floor(total: int) -> int:
    """Below this, there would be so many machines that their routing tables filled each."""
    return max(SMALLEST_MEMORY, math.isqrt(total * PEER_BYTES))
