"""The query model: degrees and i-th neighbours, counted and checked."""

from typing import Any, Protocol

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import MAX_VERTICES, Csr


class Oracle(Protocol):
    """A simple undirected graph. Vertices and positions count from 0."""

    @property
    def vertex_count(self) -> int: ...

    def degrees(self, vertices: np.ndarray) -> Any:
        """The degree of each vertex."""

    def neighbors(self, vertices: np.ndarray, positions: np.ndarray) -> Any:
        """For each i, the neighbour of `vertices[i]` at `positions[i]`, in any fixed order."""


class CsrOracle:
    """An oracle for an unweighted graph in memory."""

    def __init__(self, graph: Csr) -> None:
        self.vertex_count = len(graph.offsets) - 1
        self._offsets, self._neighbors = graph.offsets, graph.neighbors

    def degrees(self, vertices: np.ndarray) -> np.ndarray:
        return self._offsets[vertices + 1] - self._offsets[vertices]

    def neighbors(self, vertices: np.ndarray, positions: np.ndarray) -> np.ndarray:
        return self._neighbors[self._offsets[vertices] + positions]


class CheckedOracle:
    """Asks a user's oracle in bounded batches, counts the queries, and refuses bad answers."""

    BATCH = 1 << 20

    def __init__(self, oracle: Oracle) -> None:
        for name in ("vertex_count", "degrees", "neighbors"):
            if not hasattr(oracle, name):
                raise InputError(f"the oracle has no {name}")
        count: Any = oracle.vertex_count
        count = count() if callable(count) else count
        if not isinstance(count, int | np.integer) or not 0 <= count <= MAX_VERTICES:
            raise InputError(
                f"the oracle's vertex_count is {count!r}, not an integer from 0 to {MAX_VERTICES:,}"
            )
        self.vertex_count = int(count)
        self.queries = 0
        self._oracle = oracle

    def degrees(self, vertices: np.ndarray) -> np.ndarray:
        return self._ask("degrees", vertices)

    def neighbors(self, vertices: np.ndarray, positions: np.ndarray) -> np.ndarray:
        answers = self._ask("neighbors", vertices, positions)
        loops = vertices[answers == vertices]
        if len(loops):
            raise InputError(f"the oracle lists vertex {loops[0]} as its own neighbour")
        return answers

    def _ask(self, method: str, *arguments: np.ndarray) -> np.ndarray:
        result = np.empty(len(arguments[0]), np.int32)
        for start in range(0, len(result), self.BATCH):
            batch = [argument[start : start + self.BATCH] for argument in arguments]
            # The oracle gets copies, which it is free to change.
            copies = [part.astype(np.int64) for part in batch]
            try:
                answers = getattr(self._oracle, method)(*copies)
            except Exception as error:
                raise InputError(f"the oracle's {method}() failed: {error!r}") from error
            result[start : start + self.BATCH] = self._checked(method, batch[0], answers)
            self.queries += len(batch[0])
        return result

    def _checked(self, method: str, vertices: np.ndarray, reply: Any) -> np.ndarray:
        wanted = f"the oracle's {method}() must return one integer for each of {len(vertices):,}"
        try:
            answers = np.asarray(reply)
        except ValueError as error:
            raise InputError(f"{wanted} queries: {error}") from None
        if answers.shape != vertices.shape or answers.dtype.kind not in "iu":
            raise InputError(f"{wanted} queries, not {answers.dtype} of shape {answers.shape}")
        wrong = np.flatnonzero((answers < 0) | (answers >= self.vertex_count))
        if len(wrong):
            raise InputError(
                f"the oracle's {method}() returned {answers[wrong[0]]} for vertex "
                f"{vertices[wrong[0]]}; answers must be from 0 to {self.vertex_count - 1}"
            )
        return answers
