"""Chains: short walks away from the best clustering, each of which ends in a local optimum."""

import numpy as np

from mpc_cc.graph.hashing import buckets, uniform
from mpc_cc.graph.partitions import meet
from mpc_cc.objective.constraints import Tags, clashing, moved_tags
from mpc_cc.refinement.annealing.kicks import insert_neighborhoods, merge_neighbors
from mpc_cc.refinement.annealing.level import Level, contract, renumbered
from mpc_cc.refinement.annealing.sweeps import sweep

# Temperatures are in typical values of a pair. At T, a move that loses one has odds of exp(-1 / T).
COLD = 0.15  # 1 in 800: hardly anything is lost any more, so every cooling ends here
COOL = 0.2  # 1 in 150: vertices drift between clusters that suit them equally
WARM = 0.3  # 1 in 30: loosely held vertices move, which mends the damage of a kick
HOT = 0.45  # 1 in 9: pairs and triangles start to dissolve
MELTING = 0.8  # 1 in 3.5: small clusters are gone

_RANKS = 1 << 30
_QUENCH = np.zeros(16)


class Chain:
    """No cluster of `best` holds a tag twice, and none of the chain's ever does."""

    def __init__(self, level: Level, best: np.ndarray, seed: int, tags: Tags | None = None) -> None:
        self.level, self.best, self.seed, self.tags = level, best, seed, tags
        self.labels, self.work = best.copy(), 0

    def cool(self, heat: float, sweeps: int) -> None:
        """Single moves, from this temperature down."""
        self.work += sweep(
            self.level, self.labels, _schedule(heat, sweeps), self._seed(), self.tags
        )

    def stir(self, heat: float, sweeps: int) -> None:
        """`cool`, without the moves down to a local optimum that end it."""
        heats = _schedule(heat, sweeps)[:sweeps]
        self.work += sweep(self.level, self.labels, heats, self._seed(), self.tags)

    def move_singles(self) -> None:
        """Single moves that gain."""
        self.work += sweep(self.level, self.labels, _QUENCH, 0, self.tags)

    def quench(self) -> None:
        """Single moves that gain, and then merges that do. No choice is random."""
        self.move_singles()
        self.labels = self._merged(self.level, self.labels, self.tags)

    def insert(self, share: float) -> None:
        self._kick(insert_neighborhoods(self.level, self.labels, share, self._seed()))

    def merge(self, share: float) -> None:
        self._kick(merge_neighbors(self.level, self.labels, share, self._seed()))

    def move_groups(self, heat: float, sweeps: int) -> None:
        """Move the groups that both this chain and the best keep together, then whole clusters."""
        groups, count = renumbered(meet(self.labels, self.best), len(self.labels))
        coarse, labels = contract(self.level, groups, count), np.empty(count, np.int32)
        labels[groups] = self.labels
        labels = renumbered(labels, len(groups))[0]
        tags = self.tags and moved_tags(self.tags, groups, count)
        self.work += sweep(coarse, labels, _schedule(heat, sweeps), self._seed(), tags)
        self.labels = self._merged(coarse, labels, tags)[groups]
        self.work += len(self.level.neighbors) + len(coarse.neighbors)

    def between(self, low: float, high: float) -> float:
        """A random number, evenly spread in its logarithm."""
        return round(low * (high / low) ** uniform(self._seed(), 0), 3)

    def _merged(self, level: Level, labels: np.ndarray, tags: Tags | None) -> np.ndarray:
        clusters, count = renumbered(labels, len(labels))
        merged, tags = np.arange(count, dtype=np.int32), tags and moved_tags(tags, clusters, count)
        self.work += sweep(contract(level, clusters, count), merged, _QUENCH, self._seed(), tags)
        return merged[clusters]

    def _kick(self, labels: np.ndarray) -> None:
        """Of the nodes that now clash, a random one stays. That is how one ousts another."""
        if self.tags is not None:
            size = len(labels)
            ousted = clashing(self.tags, labels, buckets(self._seed(), np.arange(size), _RANKS))
            labels[ousted] = size + ousted
            labels = renumbered(labels, 2 * size)[0]
        self.labels = labels

    def _seed(self) -> int:
        self.seed += 2
        return self.seed


def _schedule(heat: float, sweeps: int) -> np.ndarray:
    steps = np.arange(sweeps) / max(sweeps - 1, 1)
    return np.append((heat * (COLD / heat) ** steps).round(3), _QUENCH)
