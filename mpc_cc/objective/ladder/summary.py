"""What the driver learns of the ladder: a row for each level, and a few pairs between levels."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.hashing import buckets
from mpc_cc.objective.ladder import LEVELS
from mpc_cc.objective.ladder.climbing import Climb
from mpc_cc.objective.ladder.measures import Level, Scale
from mpc_cc.objective.ladder.sampling import Shares

EXAMPLES = 5


class Example(NamedTuple):
    src: Any  # a global vertex number, or after `stage.with_names` a row of Keys
    dst: Any
    score: float


@dataclass(frozen=True)
class Ladder:
    scale: Scale
    levels: list[dict[str, Any]]  # Where `share` is below 1, their counts are estimates.
    suggested: int  # by the data alone
    chosen: int
    share: float  # of the records with a pair, in the sample
    parted: dict[int, list[Example]]  # of the listed pairs that each level is the first to part

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [{**row, "chosen": row["level"] == self.chosen} for row in self.levels]

    @property
    def looser(self) -> list[Example]:
        """Pairs that the next looser level would join."""
        return self.parted.get(self.chosen, [])

    @property
    def stricter(self) -> list[Example]:
        """Pairs that the next stricter level would part."""
        return self.parted.get(self.chosen + 1, [])

    def with_column(self, name: str, values: list[Any]) -> "Ladder":
        return replace(self, levels=[{**row, name: v} for row, v in zip(self.levels, values)])


def summarise(
    climb: Climb, scale: Scale, objective: Level, shares: Shares, vertices: int
) -> Ladder:
    """A level's score is that of the weakest pair of as many as it joins."""
    ranked = np.sort(climb.scores)[:: -1 if objective.coding.step > 0 else 1]
    ranked = np.append(objective.score_at(np.array([scale.best])), ranked)
    sampled, rows = int(climb.counts.sum()), []
    for level, labels in enumerate(climb.labels):
        sizes = np.bincount(labels, climb.counts)
        merged = (sampled - np.count_nonzero(sizes)) / shares.records
        row = {
            "level": level,
            "clusters": max(min(vertices, 1), vertices - round(merged)),
            "largest_cluster": int(sizes.max(initial=min(vertices, 1))),
            "joined_pairs": round(climb.joined[level] / shares.load),
            "clarity": round(float(climb.clarity[level]), 3),
            "score": float(ranked[np.count_nonzero(climb.parting > level)]),
        }
        rows.append(row)
    parted = {level: _examples(climb, level) for level in range(1, LEVELS)}
    return Ladder(scale, rows, climb.chosen, climb.chosen, shares.records, parted)


def _examples(climb: Climb, level: int) -> list[Example]:
    """Drawn at random, and no two from one cluster of the looser level."""
    pairs = np.flatnonzero(climb.parting == level)
    pairs = pairs[np.argsort(buckets(level, pairs, 1 << 30), kind="stable")]
    firsts = np.unique(climb.labels[level - 1][climb.tails[pairs]], return_index=True)[1]
    pairs = pairs[np.sort(firsts)[:EXAMPLES]]
    columns = (climb.vertices[climb.tails[pairs]], climb.vertices[climb.heads[pairs]])
    return list(map(Example, *(column.tolist() for column in (*columns, climb.scores[pairs]))))
