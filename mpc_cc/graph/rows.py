"""What readers hand to the algorithm, and what it hands to writers."""

from typing import Any, NamedTuple

import numpy as np

Keys = Any
"""Ids in a form that sorts as the ids do: an int64 numpy array, or an Arrow large_binary array."""


class Rows(NamedTuple):
    """A batch of input. All keys of one input have one type, and none is null."""

    src: Keys
    dst: Keys  # a loop only declares its vertex; repeats and reversed repeats are allowed
    scores: np.ndarray | None  # finite float64; None, in every batch, for an unweighted graph
    members: Keys  # the ids of a given clustering, each once; empty if there is none
    clusters: np.ndarray  # int64, equal for members of one cluster
