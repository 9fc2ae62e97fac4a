"""Faster-Local-Search. The query and streaming models run it too, on their samples."""

import itertools
import math
from collections import deque

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.partitions import join, meet, smallest_member
from mpc_cc.graph.three_way import three_way_pivot
from mpc_cc.options.running import Options
from mpc_cc.paper.flipping import Flips, drive
from mpc_cc.paper.sampling.clusters import Clusters, clusters_of
from mpc_cc.paper.sampling.estimators import est_savings
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods, whole, with_flips
from mpc_cc.paper.sampling.visits import visit_vertices
from mpc_cc.paper.sampling.workspace import Settings, Workspace, words, workspace
from mpc_cc.runtime.clock import Clock

ARCS_PER_CLOCK_CHECK = 1 << 18

SAMPLED_SWEEPS = 4
"""Estimates can disagree forever, so a search on samples ends within this times ln n sweeps."""

SETTLED_SHARE = 0.001
"""A search ends when ln n sweeps in a row move at most this share of the vertices."""

PIVOT_RATE = 3.0
"""Unless the options say otherwise, a vertex is a pivot with probability PIVOT_RATE / degree."""

HELD_CLUSTERINGS = 5
"""The most that a flip driver holds while it asks for another."""


def sequential(
    graph: Csr, atoms: np.ndarray, options: Options, initial: np.ndarray | None, clock: Clock
) -> np.ndarray:
    """Cluster a graph that fits in memory. The result costs no more than `initial`."""
    return drive(FasterSearch(whole(graph), atoms, options, clock, initial), options)


class FasterSearch:
    """The model of one machine that holds each vertex's neighbours, or a sample of them."""

    def __init__(
        self,
        graph: Neighborhoods,
        atoms: np.ndarray,
        options: Options,
        clock: Clock,
        initial: np.ndarray | None = None,
        owed_sweeps: int = 0,
    ) -> None:
        """The first search makes `owed_sweeps` even if the time is up, unless it is interrupted."""
        self.peak_words = 0
        self._graph, self._atoms, self._initial = graph, atoms, initial
        self._seed, self._clock, self._owed_sweeps = options.seed, clock, owed_sweeps
        self._searches = itertools.count()
        edges_per_vertex = graph.degrees.sum() / max(2 * len(atoms), 1)
        self._settings = Settings(
            options.epsilon,
            options.eta,
            options.sample_size,
            options.pivot_rate or PIVOT_RATE,
            threshold=float(options.gamma * edges_per_vertex * graph.unit),
        )

    def local_search(self, flips: Flips) -> np.ndarray:
        """Sweep over the vertices in random order, until the clustering has settled."""
        size = len(self._atoms)
        graph = with_flips(self._graph, flips.clusterings, flips.beta)
        clusters, work = self._start(None if flips.clusterings else self._initial)
        order = np.arange(size, dtype=np.int32)
        random = np.random.default_rng(derive(self._seed, "sequential", next(self._searches)))
        # This is the peak: comparing clusterings and pivoting need less than a workspace.
        passing = (HELD_CLUSTERINGS + 2) * words(order) + 2 * self._settings.sample_size**2
        self.peak_words = max(self.peak_words, words(graph, clusters, work, order) + passing)

        patience = math.ceil(math.log(size + 2))
        sweeps = itertools.count() if graph.is_whole else range(SAMPLED_SWEEPS * patience)
        step = 1 + ARCS_PER_CLOCK_CHECK * size // (len(graph.neighbors) + size + 1)
        history = deque([clusters.moves], maxlen=patience + 1)
        for sweep in sweeps:
            random.shuffle(order)
            seed = int(random.integers(1 << 62))
            settled = history[-1] if sweep and history[-2] == history[-1] else -1
            owed = self._owed_sweeps > sweep and not flips.clusterings
            for start in range(0, size, step):
                if self._clock.interrupted if owed else self._clock.expired:
                    return smallest_member(clusters.labels)
                vertices = order[start : start + step]
                visit_vertices(graph, clusters, work, self._settings, vertices, settled, seed)
            history.append(clusters.moves)
            if len(history) > patience and history[-1] - history[0] <= SETTLED_SHARE * size:
                break
        return smallest_member(clusters.labels)

    def cheaper(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The cheaper clustering in each region; by estimate, where rows are samples."""
        regions = join(first, second)
        # Labels name a member, so a cluster's savings lie at a vertex of its region.
        advantage = est_savings(self._graph, second) - est_savings(self._graph, first)
        return np.where(np.bincount(regions, advantage)[regions] > 0, second, first)

    def pivot(self, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
        return three_way_pivot(first, second, third)

    def _start(self, initial: np.ndarray | None) -> tuple[Clusters, Workspace]:
        """The atoms and singletons; or a given clustering, with the atoms cut to fit it."""
        free = self._atoms < 0
        labels = np.where(free, np.arange(len(free)), self._atoms).astype(np.int32)
        atoms = labels
        if initial is not None:
            labels = smallest_member(np.ascontiguousarray(initial, np.int32))
            atoms = meet(atoms, labels)
        return clusters_of(labels), workspace(np.where(free, np.int32(-1), atoms))
