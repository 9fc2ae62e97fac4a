"""Pairwise F1 on labelled record pairs, beside connected components.

python -m benchmarks.pairs DATA
"""

import argparse
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import mpc_cc
from benchmarks.tables import heading, row
from mpc_cc.api.evaluation import compare


def f1(clusters: Any, folder: Path) -> float:
    return compare(clusters, str(folder / "truth.csv"), lambda notice: None)["f1"]


def components(pairs: pd.DataFrame, threshold: float) -> pd.DataFrame:
    codes, ids = pd.factorize(pd.concat([pairs["src"], pairs["dst"]]))
    ends = codes.reshape(2, -1)[:, pairs["score"] > threshold]
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(ids), len(ids)))
    return pd.DataFrame({"id": ids, "cluster_id": connected_components(graph, directed=False)[1]})


def measure(path: Path) -> dict[str, str]:
    pairs = pd.read_csv(path, dtype={"src": str, "dst": str}, keep_default_na=False)
    peer = {step / 20: f1(components(pairs, step / 20), path.parent) for step in range(1, 20)}
    best, matches = max(peer, key=peer.__getitem__), pairs[pairs["score"] > 0.5]
    runs = {
        "Defaults": mpc_cc.cluster(pairs),
        "`--missing 0.45`": mpc_cc.cluster(pairs, missing=0.45),
        "`--threshold 0.4 --missing 0.3`": mpc_cc.cluster(pairs, threshold=0.4, missing=0.3),
        "Only pairs above 0.5, `--missing 0.49`": mpc_cc.cluster(matches, missing=0.49),
        "Only pairs above 0.5, `--missing 0.499`": mpc_cc.cluster(matches, missing=0.499),
    }
    return {
        "Components at 0.5": f"{peer[0.5]:.3f}",
        "Components at their best threshold": f"{peer[best]:.3f} at {best}",
        **{name: f"{f1(run.to_arrow(), path.parent):.3f}" for name, run in runs.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with pairs/: see docs/benchmarks.md")
    logging.disable(logging.WARNING)
    paths = sorted(parser.parse_args().data.glob("pairs/*/pairs.csv.gz"))
    if not paths:
        parser.error("the folder has no pairs/*/pairs.csv.gz")
    heading("Pairwise F1", "Method", *(path.parent.name for path in paths))
    columns = [measure(path) for path in paths]
    for method in columns[0]:
        row(method, *(column[method] for column in columns))


if __name__ == "__main__":
    main()
