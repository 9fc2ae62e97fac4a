"""The PACE 2021 instances, with their reference costs."""

import csv
import gzip
from pathlib import Path
from typing import NamedTuple

import numpy as np

FIRST_SNAP = "heur166"


class Instance(NamedTuple):
    name: str
    vertices: int
    reference: int
    optimal: bool
    path: Path

    @property
    def is_snap(self) -> bool:
        return self.name >= FIRST_SNAP

    def edges(self) -> np.ndarray:
        """An (m, 2) array, counting vertices from 0."""
        with gzip.open(self.path, "rt") as file:
            words = " ".join(line for line in file if line[0] not in "cp").split()
        return np.array(words, np.int64).reshape(-1, 2) - 1

    def score(self, cost: float) -> float:
        return 100 * self.reference / cost if cost else 100.0


def instances(data: Path, prefix: str) -> list[Instance]:
    with open(data / "pace" / "reference.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"].startswith(prefix)]
    return [
        Instance(
            row["instance"],
            int(row["vertices"]),
            int(row["cost"]),
            row["status"] == "optimal",
            data / "pace" / f"{row['instance']}.gr.gz",
        )
        for row in rows
    ]


def disagreements(edges: np.ndarray, labels: np.ndarray) -> int:
    """The cost from its definition, for distinct edges."""
    inside, sizes = int((labels[edges[:, 0]] == labels[edges[:, 1]]).sum()), np.bincount(labels)
    return len(edges) - 2 * inside + int((sizes * (sizes - 1) // 2).sum())
