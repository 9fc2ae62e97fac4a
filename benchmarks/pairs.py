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

MISSING = (0.25, 0.4, 0.45, 0.49)


def f1(clusters: Any, folder: Path) -> float:
    return compare(clusters, str(folder / "truth.csv"), lambda notice: None)["f1"]


def components(pairs: pd.DataFrame, threshold: float) -> pd.DataFrame:
    codes, ids = pd.factorize(pd.concat([pairs["src"], pairs["dst"]]))
    ends = codes.reshape(2, -1)[:, pairs["score"] > threshold]
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(ids), len(ids)))
    return pd.DataFrame({"id": ids, "cluster_id": connected_components(graph, directed=False)[1]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with pairs/: see docs/benchmarks.md")
    logging.disable(logging.WARNING)
    columns = ("Set", "Components", "Components, best threshold", "Defaults")
    heading("Pairwise F1", *columns, *(f"`--missing {missing}`" for missing in MISSING))
    for path in sorted(parser.parse_args().data.glob("pairs/*/pairs.csv.gz")):
        pairs = pd.read_csv(path, dtype={"src": str, "dst": str}, keep_default_na=False)
        peer = {step / 20: f1(components(pairs, step / 20), path.parent) for step in range(1, 20)}
        best = max(peer, key=peer.__getitem__)
        runs = [mpc_cc.cluster(path, missing=missing).to_arrow() for missing in (0, *MISSING)]
        scores = [f"{f1(clusters, path.parent):.3f}" for clusters in runs]
        row(path.parent.name, f"{peer[0.5]:.3f}", f"{peer[best]:.3f} at {best}", *scores)


if __name__ == "__main__":
    main()
