"""The paper's two exhaustive local searches, as references for tiny graphs."""

from collections.abc import Callable

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.graph.three_way import three_way_pivot
from mpc_cc.objective.cost import cheaper_per_region
from mpc_cc.options.running import Options
from mpc_cc.paper.flipping import Flips, drive
from mpc_cc.paper.sampling.enumeration import best_insertion, best_sampled_insertion
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods, whole, with_flips

EXACT_LIMIT = 20
"""Vertices. A step weighs 2^n sets."""

POLYNOMIAL_LIMIT = 16
"""Vertices. A step tries up to n^5 / 6 choices of a pivot, a sample and a size."""

Step = Callable[[Neighborhoods, np.ndarray], tuple[int, np.ndarray]]
"""From the weights and the labels: the best gain, and the vertices that earn it as a cluster."""


def exact_search(graph: Csr, options: Options, initial: np.ndarray | None = None) -> np.ndarray:
    """Insert the best of all sets until none gains, under the driver that `options.flips` names.

    On an unweighted graph the cost is at most 2 times the optimum, and 15/8 times with one flip.
    """
    size = _checked_size(graph, EXACT_LIMIT, "the exact local search")
    singletons = np.arange(size, dtype=np.int32)
    if initial is None:
        return drive(_Exhaustive(graph, best_insertion, singletons, singletons), options)
    if np.shape(initial) != (size,):
        raise InputError(f"the initial clustering must have one label for each of {size} vertices")
    given = np.unique(initial, return_inverse=True)[1].astype(np.int32)
    return drive(_Exhaustive(graph, best_insertion, given, singletons), options)


def polynomial_search(graph: Csr, options: Options, atoms: np.ndarray | None = None) -> np.ndarray:
    """Polynomial-Time-Local-Search: GenerateCluster on every pivot, sample and size.

    `atoms` holds -1, or the smallest vertex of the vertex's atom. By default there are none.
    """
    size = _checked_size(graph, POLYNOMIAL_LIMIT, "the polynomial-time local search")
    known = np.full(size, -1) if atoms is None else np.asarray(atoms)
    start = np.where(known < 0, np.arange(size), known).astype(np.int32)

    def step(weights: Neighborhoods, labels: np.ndarray) -> tuple[int, np.ndarray]:
        return best_sampled_insertion(weights, labels, known, options.epsilon, options.eta)

    return drive(_Exhaustive(graph, step, start, start), options)


class _Exhaustive:
    """The model that always takes the best step. Flipped searches begin at `restart`."""

    def __init__(self, graph: Csr, step: Step, start: np.ndarray, restart: np.ndarray) -> None:
        self._graph, self._step, self._start, self._restart = graph, step, start, restart

    def local_search(self, flips: Flips) -> np.ndarray:
        weights = with_flips(whole(self._graph), flips.clusterings, flips.beta)
        labels = smallest_member(self._restart if flips.clusterings else self._start)
        while True:
            gain, members = self._step(weights, labels)
            if gain <= 0:
                return labels
            labels[members] = -1
            labels = smallest_member(np.unique(labels, return_inverse=True)[1].astype(np.int32))

    def cheaper(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return cheaper_per_region(self._graph, first, second)

    def pivot(self, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
        return three_way_pivot(first, second, third)


def _checked_size(graph: Csr, limit: int, name: str) -> int:
    size = len(graph.offsets) - 1
    if size > limit:
        raise InputError(
            f"{name} takes at most {limit} vertices, not {size:,}: use the sequential algorithm"
        )
    return size
