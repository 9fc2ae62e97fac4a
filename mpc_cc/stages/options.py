"""The paper's parameters. docs/algorithm.md maps the names to its symbols."""

from dataclasses import dataclass

CONTESTS = ("best-gain", "drop")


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
    search_rounds: int = 6
    flip_rounds: int = 3

    @property
    def rate(self) -> float:
        """A vertex is a pivot with probability rate / degree. Dropping needs few collisions."""
        return self.pivot_rate or (3.0 if self.contest == "best-gain" else 0.5)
