"""Pairwise F1 on labelled records, with no options, beside connected components.

python -m benchmarks.pairs DATA
"""

import argparse
import logging
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import mpc_cc
from benchmarks import answers
from benchmarks.tables import heading, row
from mpc_cc.run.evaluation import compare

THRESHOLDS = [step / 20 for step in range(1, 20)]


class Labelled:
    """A folder of pairs or buckets, with the entity of each record."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows, self.truth = (
            pd.read_csv(file, dtype=str, keep_default_na=False)
            for file in (path, path.with_name("truth.csv"))
        )
        self.records = self.truth.drop(columns="entity")

    def f1(self, clusters: Any) -> float:
        return compare(clusters, str(self.path.with_name("truth.csv")), lambda notice: None)["f1"]

    def cluster(self, **options: Any) -> mpc_cc.Result:
        return mpc_cc.cluster(str(self.path), **options)

    def components(self, threshold: float = 0.5) -> float:
        """The F1 of connected components. Buckets connect all their records."""
        rows = self.rows
        if "bucket_id" in rows:
            firsts = rows.groupby("bucket_id")["doc_id"].transform("first")
            ends = [self._positions(ids) for ids in (rows["doc_id"], firsts)]
        else:
            scores = rows["score" if "score" in rows else "match_probability"].astype(float)
            rows = rows[scores > threshold]
            ends = [
                self._positions(
                    rows[plain if plain in rows else f"unique_id_{side}"],
                    rows.get(f"source_dataset_{side}"),
                )
                for plain, side in (("src", "l"), ("dst", "r"))
            ]
        graph = coo_array((np.ones(len(rows)), ends), shape=(len(self.truth),) * 2)
        labels = connected_components(graph, directed=False)[1]
        return self.f1(self.records.assign(cluster_id=labels))

    def _positions(self, ids: pd.Series, sources: pd.Series | None = None) -> np.ndarray:
        if sources is None:
            return pd.Index(self.truth["id"]).get_indexer(ids)
        known = pd.MultiIndex.from_frame(self.truth[["source_dataset", "id"]])
        return known.get_indexer(pd.MultiIndex.from_arrays([sources, ids]))


def table(title: str, columns: list[str], figures: dict[str, list[float]]) -> None:
    heading(title, "Set", *columns)
    means = [mean(column) for column in zip(*figures.values())]
    for name, values in {**figures, "Mean": means}.items():
        row(name, *(f"{value:.3f}" for value in values))


def lists(paths: list[Path]) -> None:
    columns = ["Components at 0.5", "At their best threshold", "`--coverage complete`", "mpc-cc"]
    ordinary: dict[str, list[float]] = {}
    nearest: dict[str, list[float]] = {}
    strict: dict[str, list[float]] = {}
    for path in paths:
        data = Labelled(path)
        result, earlier = data.cluster(), data.cluster(coverage="complete")
        coverage = result.stats["objective"]["coverage"]
        peer = [data.components(), max(map(data.components, THRESHOLDS))]
        ours = [data.f1(earlier.to_arrow()), data.f1(result.to_arrow())]
        group = nearest if coverage == "nearest" else ordinary
        group[f"{path.parent.name} ({coverage})"] = peer + ours
        for threshold in (0.9, 0.95) if coverage == "blocked" else ():
            found = data.f1(data.cluster(threshold=threshold).to_arrow())
            strict[f"{path.parent.name} at {threshold}"] = [data.components(threshold), found]
    table("Pairwise F1: lists of pairs", columns, ordinary)
    table("Match probabilities at high thresholds", ["Components", "mpc-cc"], strict)
    table("Nearest neighbours", columns, nearest)


def buckets(paths: list[Path]) -> None:
    figures = {}
    for path in paths:
        data, bands = Labelled(path), path.name.split(".")[0].removeprefix("buckets_")
        figures[f"{path.parent.name} {bands}"] = [
            data.components(),
            data.f1(data.cluster().to_arrow()),
        ]
    table("MinHash buckets", ["Components", "mpc-cc"], figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with pairs/: see docs/benchmarks.md")
    logging.disable(logging.WARNING)
    data = parser.parse_args().data
    paths = sorted(data.glob("pairs/*/pairs.csv.gz"))
    if not paths:
        parser.error("the folder has no pairs/*/pairs.csv.gz")
    lists(paths)
    buckets(sorted(data.glob("pairs/*/buckets_*.csv.gz")))
    answers.report(data)


if __name__ == "__main__":
    main()
