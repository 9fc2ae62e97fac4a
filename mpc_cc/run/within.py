"""The default job's search: one pass across machines, and the rest within them.

One pass finds enough structure to bring whole clusters together. After that, search, flip and
search need no shuffle: each machine runs the same stages on the clusters that it has taken in.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.csr import Csr
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.objective.cost import perfect_margins
from mpc_cc.objective.loading.blocks import block_of
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.plan import Plan
from mpc_cc.objective.scores import Objective
from mpc_cc.options.running import Options
from mpc_cc.paper.flipping import drive
from mpc_cc.paper.mpc import MpcModel
from mpc_cc.paper.progress import Unsaved
from mpc_cc.paper.stages.clustering import settle
from mpc_cc.refinement.regrouping import coordinators, has_room_for_any_cluster
from mpc_cc.runtime.clock import Clock

MEMORY_SHARE = 0.5
"""Of a machine's bound. It holds its block and its subgraph besides."""


def divide_search(options: Options, graph: Graph) -> tuple[Options, Options | None]:
    """The options of the search across machines, and of the one within them, if there is one."""
    named_passes = (options.search_rounds, options.flip_rounds) != (None, None)
    if named_passes or options.refine == "off" or options.algorithm not in ("flip", "local-search"):
        return options, None
    if not has_room_for_any_cluster(graph):
        return options, None  # Only the search across machines can build such a cluster.
    # Annealing finds all that further passes would. A lone descent does not.
    local = (
        options if options.refine == "quick" else replace(options, search_rounds=1, flip_rounds=1)
    )
    if graph.machines == 1:
        return local, None
    passes = 1 if coordinators(graph) == 1 else None  # Regrouping then does less, so search more.
    return replace(options, search_rounds=passes, flip_rounds=0), local


class SearchWithin(NamedTuple):
    options: Options
    objective: Objective
    memory: int | None

    @property
    def phase(self) -> str:
        return "search" if self.options.flips == "none" else "flip"

    def __call__(self, subgraph: Csr, labels: np.ndarray, clock: Clock) -> np.ndarray:
        """Labels that cost no more."""
        size, arcs = len(labels), len(subgraph.neighbors)
        needed = Plan(1, None, self.options.trials).load(size, arcs, 0, ghosts=False)
        if self.memory is not None and needed > MEMORY_SHARE * self.memory:
            return labels
        engine = EmbeddedEngine()
        graph = Graph(
            engine,
            engine.hold([block_of(subgraph)]),
            names=engine.hold([None]),
            vertices=size,
            edges=arcs // 2,
            attraction=perfect_margins(subgraph) // 2,
            strays=0,
            scored=True,
            objective=self.objective,
        )
        start = settle(graph, "search/start", lambda block: labels.astype(np.int64))
        unpinned = engine.hold([np.zeros(size, bool)])
        found = drive(
            MpcModel(graph, start, unpinned, self.options, clock, Unsaved()), self.options
        )
        return engine.values(found.views)[0].labels
