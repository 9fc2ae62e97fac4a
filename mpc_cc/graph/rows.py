"""What readers hand to the algorithm, and what it hands to writers."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

Keys = Any
"""Ids in a form that sorts as the ids do: an int64 numpy array, or an Arrow large_binary array."""


class Kind(Enum):
    """What the rows of an input say."""

    UNSCORED = "unscored"
    SIMILARITY = "similarity"
    PROBABILITY = "probability"  # of a match, as Splink writes it
    DISTANCE = "distance"
    BUCKETS = "buckets"  # a row is a loop, and its score is the int64 hash of a bucket


NO_BUCKET = 0
"""The score of a row that only declares a record, among rows of buckets."""


class Rows(NamedTuple):
    """A batch of input. All keys of one input have one type, and none is null."""

    src: Keys
    dst: Keys  # a loop only declares its vertex; repeats and reversed repeats are allowed
    scores: np.ndarray | None  # finite float64; None, in every batch, for an unweighted graph
    members: Keys  # the ids of a given clustering, each once; empty if there is none
    clusters: np.ndarray  # int64, equal for members of one cluster
