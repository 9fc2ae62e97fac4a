"""Correlation clustering as a scikit-learn clusterer."""

from typing import Any

import numpy as np
import pyarrow as pa

try:
    from scipy import sparse
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils.validation import check_non_negative, validate_data
except ImportError:
    raise ImportError("this needs scikit-learn 1.6: pip install 'mpc-cc[vectors]'") from None

from mpc_cc.api.call import cluster
from mpc_cc.errors import InputError
from mpc_cc.neighbors.pairs import RowPairs, with_copies
from mpc_cc.neighbors.space import Nearest, checked_space
from mpc_cc.options.reading import DEFAULT_NEIGHBORS

_PROJECTIONS = 4  # of a sparse row, which tell it from other rows
_ROUNDING = 1e-3  # of the largest distance, as 1 - cosine has in half precision


class CorrelationClustering(ClusterMixin, BaseEstimator):
    """Cluster vectors or distances, with no number of clusters and no threshold to choose.

    The parameters are those of `mpc_cc.cluster`, where `random_state` is `seed`. `metric` may also
    be "precomputed", for a square matrix of distances. A sparse one lists the pairs that it stores,
    zeros included. Sparse vectors take "cosine" or "euclidean". Under "cosine", a vector of zeros
    is a cluster of its own.

    Attributes
    ----------
    labels_
        The cluster of each row, counted from 0. No row is noise.
    n_clusters_
        How many clusters there are.
    stats_
        As `Result.stats`. Its "objective" has the level that was chosen, and its clarity.
    """

    def __init__(
        self,
        *,
        metric: str = "cosine",
        neighbors: int = DEFAULT_NEIGHBORS,
        threshold: float | None = None,
        level: int | str | None = None,
        refine: str = "standard",
        random_state: Any = 0,
    ) -> None:
        self.metric, self.neighbors, self.random_state = metric, neighbors, random_state
        self.threshold, self.level, self.refine = threshold, level, refine

    def fit(self, X: Any, y: Any = None) -> "CorrelationClustering":
        X = validate_data(self, X, accept_sparse="csr", dtype=[np.float64, np.float32, np.float16])
        rows = np.arange(X.shape[0])
        if self.metric in ("cosine", "dot"):
            rows = np.flatnonzero(abs(X).sum(axis=1) if sparse.issparse(X) else X.any(axis=1))
        options = self.get_params()
        seed = options.pop("random_state")
        options["seed"] = seed.randint(2**31) if hasattr(seed, "randint") else seed
        labels = np.arange(X.shape[0])
        edges, reading = self._input(X if len(rows) == len(labels) else X[rows])
        result = cluster(edges, **options | reading)
        labels[rows] = rows[np.asarray(result.to_arrow()["cluster_id"])]
        names, self.labels_ = np.unique(labels, return_inverse=True)
        self.n_clusters_, self.stats_ = len(names), result.stats
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.metric != "dot"
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def _input(self, X: Any) -> tuple[Any, dict[str, Any]]:
        """What to pass to `cluster`, and how it is to be read."""
        reading: dict[str, Any] = {
            "metric": None,
            "unchecked": True,
            "vertices": np.arange(X.shape[0]),
        }
        if not X.shape[0]:
            return np.empty((0, 2), int), reading
        if self.metric == "precomputed":
            X = _checked_distances(X)
        elif not sparse.issparse(X):
            return X, {"vectors": True}
        if self.metric == "precomputed" and sparse.issparse(X):
            entries = X.tocoo()
            pairs, reading["neighbors"] = RowPairs(entries.row, entries.col, entries.data), None
        else:
            pairs = self._nearest_pairs(X)
        reading["score" if self.metric == "cosine" else "distance"] = self.metric
        return pa.table(list(pairs), ["src", "dst", self.metric]), reading

    def _nearest_pairs(self, X: Any) -> RowPairs:
        """By scikit-learn's exact search, for sparse vectors and for dense distances."""
        if self.metric == "precomputed":
            space = checked_space(X, "euclidean")  # Copies have the same distances to all.
            points = X[np.ix_(space.rows, space.rows)]
        else:
            directions = np.random.default_rng(0).standard_normal((X.shape[1], _PROJECTIONS))
            space = checked_space(X.sorted_indices() @ directions, "euclidean")
            points = X[space.rows]
        count = min(self.neighbors, len(space) - 1)
        gaps, others = np.empty((2, 1, 0), int)
        if count:
            gaps, others = NearestNeighbors(metric=self.metric).fit(points).kneighbors(None, count)
        best = np.full(len(space), float(self.metric == "cosine"))
        nearest = Nearest(others, 1 - gaps if self.metric == "cosine" else gaps)
        return with_copies(nearest, space.point_of, best, self.neighbors)


def _checked_distances(X: Any) -> Any:
    slack = _ROUNDING * X.max() + 1e-6
    if X.min() < -slack:
        check_non_negative(X, "a matrix of distances")
    if X.shape[0] != X.shape[1] or X.diagonal().max() > slack:
        raise InputError("a matrix of distances is square, with zeros on its diagonal")
    return abs(X) if X.min() < 0 else X
