"""Local search that sees the graph only through degree and neighbour queries."""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.hashing import derive
from mpc_cc.options.running import Options
from mpc_cc.paper.flipping import drive
from mpc_cc.paper.sampling.estimators import est_disagreements
from mpc_cc.paper.sampling.neighborhoods import Neighborhoods
from mpc_cc.paper.sampling.oracles import CheckedOracle, Oracle
from mpc_cc.paper.sampling.preclustering import sampled_atoms
from mpc_cc.paper.sampling.queries import neighbor_budget, sample_oracle
from mpc_cc.paper.sequential import FasterSearch
from mpc_cc.runtime.clock import Clock

OWED_SWEEPS = 3
"""Sampling may use up a time limit. These few sweeps keep it from having been in vain."""


class Estimate(NamedTuple):
    labels: np.ndarray  # int32: the smallest vertex of each vertex's cluster
    estimated_cost: float
    cost: float | None  # known only if the samples were the whole graph
    edges: int
    queries: int


def sublinear(oracle: Oracle, options: Options, clock: Clock) -> Estimate:
    """Cluster an unweighted graph with O(n log n) queries, all made before the search starts."""
    checked = CheckedOracle(oracle)
    budget = neighbor_budget(checked.vertex_count, options.sample_size)
    graph = sample_oracle(checked, budget, options.seed)
    labels, estimate, _ = search_samples(graph, options, clock)
    cost = estimate if graph.is_whole else None
    return Estimate(labels, estimate, cost, int(graph.degrees.sum()) // 2, checked.queries)


def search_samples(
    graph: Neighborhoods, options: Options, clock: Clock
) -> tuple[np.ndarray, float, int]:
    """Precluster, search and flip. Return the labels, their estimated cost and the peak words."""
    seed = derive(options.seed, "agreement") >> 1
    atoms = sampled_atoms(graph, float(options.agreement), float(options.lightness), seed)
    model = FasterSearch(graph, atoms, options, clock, owed_sweeps=OWED_SWEEPS)
    labels = drive(model, options)
    return labels, max(0.0, est_disagreements(graph, labels)), model.peak_words
