"""The paper's two flip drivers, for every model of computation."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from mpc_cc.options.running import Options

Clustering = TypeVar("Clustering")


class Flips(NamedTuple):
    """Add beta times its weight to each attracting pair, once per clustering that cuts it."""

    clusterings: Sequence[Any] = ()
    beta: float = 1.0


class Model(Protocol[Clustering]):
    """A preclustered graph, in one model of computation."""

    def local_search(self, flips: Flips) -> Clustering:
        """A local optimum for the flipped weights."""

    def cheaper(self, first: Clustering, second: Clustering) -> Clustering:
        """A clustering that costs no more than either, under the input's own weights."""

    def pivot(self, first: Clustering, second: Clustering, third: Clustering) -> Clustering:
        """The three-way pivot."""


def drive(model: Model[Clustering], options: Options) -> Clustering:
    """Run the driver that the options name."""
    if options.flips == "iterated":
        return iterated_flipping(model, options.iterations, options.beta)
    return flip_search(model) if options.flips == "once" else model.local_search(Flips())


def flip_search(model: Model[Clustering]) -> Clustering:
    """Search, double the edges that were cut, search again, and keep the better."""
    first = model.local_search(Flips())
    second = model.local_search(Flips([first]))
    return model.cheaper(first, second)


def iterated_flipping(model: Model[Clustering], iterations: int, beta: float) -> Clustering:
    """Flip twice per iteration, pivot on the last three optima, and keep the best of all."""
    best = previous = model.local_search(Flips())
    for _ in range(iterations):
        once = model.local_search(Flips([previous], beta))
        best = model.cheaper(best, once)
        twice = model.local_search(Flips([previous, once], beta))
        best = model.cheaper(best, twice)
        best = model.cheaper(best, model.pivot(previous, once, twice))
        previous = twice
    return best
