"""The parameters of the paper's search. docs/algorithm.md maps the names to its symbols."""

from dataclasses import dataclass
from math import inf
from typing import Any, Literal, get_args

from mpc_cc.options.declaring import Group, declare

Contest = Literal["best-gain", "drop"]
SEARCH_PASSES, FLIP_PASSES = 6, 3


def parameter(default: Any, help: str, kind: type, low: float, high: float) -> Any:
    """A number of the paper's."""
    takes = "N" if kind is int else "X"
    return declare(default, Group.PAPER, help, takes, kind=kind, limits=(low, high))


def _passes(search: str, default: int) -> Any:
    help = f"passes of {search} across machines (default: {default}, or fewer if refining)"
    return parameter(None, help, int, 0, inf)


@dataclass(frozen=True)
class SearchOptions:
    seed: int = declare(
        0, Group.EFFORT, "of every random choice", "N", kind=int, limits=(-inf, inf), everyday=True
    )
    epsilon: float = parameter(
        0.01, "how alike two vertices must be to be joined; 0 admits every pair", float, 0, 1
    )
    agreement: float = parameter(
        0.2, "how far the neighbourhoods within an atom may differ", float, 0, 1
    )
    lightness: float = parameter(
        0.2, "the share of its edges that a heavy vertex may lose", float, 0, 1
    )
    pivot_rate: float | None = parameter(
        None, "a pivot's probability times its degree", float, 1e-12, inf
    )
    sample_size: int = parameter(64, "the candidates that a pivot samples", int, 2, 64)
    contest: str = declare(
        "best-gain",
        Group.PAPER,
        "the rule for a vertex that two pivots mark: best-gain or drop",
        "RULE",
        choices=get_args(Contest),
    )
    gamma: float = parameter(0.0, "the least gain of a pass, as a share of the edges", float, 0, 1)
    gamma_prime: float = parameter(
        0.5, "the share of dropped candidates at which a pivot gives up", float, 0, 1
    )
    trials: int = parameter(1, "parallel trials in each pass", int, 1, 256)
    search_rounds: int | None = _passes("the first search", SEARCH_PASSES)
    flip_rounds: int | None = _passes("each flipped search", FLIP_PASSES)

    @property
    def fixed_passes(self) -> tuple[int, int]:
        """The most passes of the first search, and of each flipped one."""
        return (
            SEARCH_PASSES if self.search_rounds is None else self.search_rounds,
            FLIP_PASSES if self.flip_rounds is None else self.flip_rounds,
        )

    @property
    def rate(self) -> float:
        """A vertex is a pivot with probability rate / degree. Dropping needs few collisions."""
        return self.pivot_rate or (3.0 if self.contest == "best-gain" else 0.5)
