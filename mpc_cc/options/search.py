"""The paper's parameters. docs/algorithm.md maps the names to its symbols."""

from dataclasses import dataclass

CONTESTS = ("best-gain", "drop")
SEARCH_PASSES, FLIP_PASSES = 6, 3


@dataclass(frozen=True)
class SearchOptions:
    seed: int = 0
    epsilon: float = 0.01
    agreement: float = 0.2
    lightness: float = 0.2
    pivot_rate: float | None = None
    sample_size: int = 64
    contest: str = "best-gain"
    gamma: float = 0.0
    gamma_prime: float = 0.5
    trials: int = 1
    # These count passes, of eight rounds each. If neither is given, a refined run makes fewer.
    search_rounds: int | None = None
    flip_rounds: int | None = None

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
