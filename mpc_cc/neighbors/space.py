"""Vectors under a metric. They stay as they were given, and are converted a block at a time."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.hashing import hash_rows
from mpc_cc.io.reading.pairs import BadRow
from mpc_cc.runtime.jit import kernel
from mpc_cc.runtime.threads import in_parallel

BLOCK_ROWS = 2048
_LONGEST = 1e18  # The product of two such lengths fits a float32.


class Nearest(NamedTuple):
    """A row for each distinct vector."""

    points: np.ndarray  # -1 where too few were found
    scores: np.ndarray  # float32: cosines, dot products or distances


@dataclass(frozen=True)
class Space:
    """The distinct vectors, called points. They are in the order of their hashes, so the order of
    the rows changes nothing, and the first few points are a random sample."""

    vectors: np.ndarray
    metric: str
    point_of: np.ndarray  # for each row
    rows: np.ndarray  # for each point, a row that holds it
    lengths: np.ndarray  # of each point

    def __len__(self) -> int:
        return len(self.rows)

    def block(self, points: np.ndarray | slice, dtype: Any) -> np.ndarray:
        """A copy of these points. For cosines they have length 1."""
        block = np.ascontiguousarray(self.vectors[self.rows[points]], dtype)
        if self.metric == "cosine":
            block /= self.lengths[points, None].astype(dtype)
        return block

    @property
    def own_scores(self) -> np.ndarray:
        """What each point scores with a copy of itself."""
        if self.metric == "dot":
            return self.lengths**2
        return np.full(len(self), float(self.metric == "cosine"))


def checked_space(vectors: np.ndarray, metric: str) -> Space:
    """Raises BadRow for the first vector that cannot be compared."""
    blocks = (vectors[start : start + BLOCK_ROWS] for start in range(0, len(vectors), BLOCK_ROWS))
    hashes, lengths = map(np.concatenate, zip(*in_parallel(_hashes_and_lengths, blocks)))
    unfit = ~(lengths < _LONGEST) | ((lengths < 1 / _LONGEST) & (metric != "euclidean"))
    if unfit.any():
        row = int(unfit.argmax())
        raise BadRow(row, _fault(vectors[row]))
    _, rows, point_of = np.unique(hashes, return_index=True, return_inverse=True)
    return Space(vectors, metric, point_of, rows, lengths[rows])


def _fault(vector: np.ndarray) -> str:
    if not np.isfinite(vector).all():
        return "the vector holds NaN, null or infinity. Drop that record, or embed it again"
    if not vector.any():
        return "the vector is zero, so it has no direction. Drop that record, or embed it again"
    return f"the vector's length is not between {1 / _LONGEST:g} and {_LONGEST:g}. Rescale them all"


def _hashes_and_lengths(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    block = np.add(vectors, 0.0, dtype=np.float64, order="C")  # The sum turns -0.0 into 0.0.
    return _row_hashes(block.view(np.int64)), np.sqrt(np.einsum("ij,ij->i", block, block))


@kernel
def _row_hashes(bits: np.ndarray) -> np.ndarray:
    columns, hashes = np.arange(bits.shape[1]), np.empty(len(bits), np.int64)
    for row in range(len(bits)):
        hashes[row] = hash_rows(columns, bits[row])
    return hashes
