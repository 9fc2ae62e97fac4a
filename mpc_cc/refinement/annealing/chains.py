"""Chains: short walks away from the best clustering, each of which ends in a local optimum."""

import numpy as np

from mpc_cc.graph.hashing import uniform
from mpc_cc.graph.partitions import meet
from mpc_cc.refinement.annealing.kicks import insert_neighborhoods, merge_neighbors
from mpc_cc.refinement.annealing.level import Level, contract, renumbered
from mpc_cc.refinement.annealing.sweeps import sweep

COLD = 0.1
_QUENCH = np.zeros(16)


class Chain:
    def __init__(self, level: Level, best: np.ndarray, seed: int) -> None:
        self.level, self.best, self.seed = level, best, seed
        self.labels, self.work = best.copy(), 0

    def cool(self, heat: float, sweeps: int) -> None:
        """Single moves, from this temperature down."""
        self.work += sweep(self.level, self.labels, _schedule(heat, sweeps), self._seed())

    def insert(self, share: float) -> None:
        self.labels = insert_neighborhoods(self.level, self.labels, share, self._seed())

    def merge(self, share: float) -> None:
        self.labels = merge_neighbors(self.level, self.labels, share, self._seed())

    def move_groups(self, heat: float, sweeps: int) -> None:
        """Move the groups that both this chain and the best keep together, then whole clusters."""
        groups, count = renumbered(meet(self.labels, self.best), len(self.labels))
        coarse, labels = contract(self.level, groups, count), np.empty(count, np.int32)
        labels[groups] = self.labels
        labels = renumbered(labels, len(groups))[0]
        self.work += sweep(coarse, labels, _schedule(heat, sweeps), self._seed())
        clusters, count = renumbered(labels, count)
        merged = np.arange(count, dtype=np.int32)
        self.work += sweep(contract(coarse, clusters, count), merged, _QUENCH, self._seed())
        self.work += len(self.level.neighbors) + len(coarse.neighbors)
        self.labels = merged[clusters][groups]

    def between(self, low: float, high: float) -> float:
        """A random number, evenly spread in its logarithm."""
        return round(low * (high / low) ** uniform(self._seed(), 0), 3)

    def _seed(self) -> int:
        self.seed += 2
        return self.seed


def _schedule(heat: float, sweeps: int) -> np.ndarray:
    return np.append(np.geomspace(heat, COLD, sweeps).round(3), _QUENCH)
