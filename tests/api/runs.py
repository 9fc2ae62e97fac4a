"""Shorthands for tests of the Python API."""

import numpy as np
import pandas as pd

SHORT = {"search_rounds": 1, "flip_rounds": 1, "refine": "quick"}
"""Every stage, in few rounds."""


def assignment(result):
    table = result.to_arrow()
    return dict(zip(table["id"].to_pylist(), table["cluster_id"].to_pylist()))


def labels(result):
    return result.to_arrow()["cluster_id"].to_numpy()


def frame(edges, size, scores=None):
    """With a loop for each vertex, so that all come out."""
    pairs = np.concatenate([edges, np.arange(size).repeat(2).reshape(-1, 2)])
    table = pd.DataFrame(pairs, columns=["src", "dst"])
    return table if scores is None else table.assign(score=np.append(scores, np.ones(size)))
