"""The paper's search, flip and search on the clusters that one machine has taken in.

They are the same stages as across machines, on an engine of their own, so they need no shuffle.
"""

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
from mpc_cc.paper.mpc import MpcModel, Passes
from mpc_cc.paper.progress import Unsaved
from mpc_cc.paper.stages.clustering import settle
from mpc_cc.runtime.clock import Clock

MEMORY_SHARE = 0.5
"""Of a machine's bound. It holds its block and its subgraph besides."""


class SearchWithin(NamedTuple):
    options: Options
    passes: Passes
    objective: Objective
    memory: int | None

    @property
    def stage(self) -> str:
        return "flip/within-machines" if self.passes.flip else "search/within-machines"

    def improve(self, subgraph: Csr, labels: np.ndarray, clock: Clock) -> np.ndarray:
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
        model = MpcModel(graph, start, unpinned, self.options, self.passes, clock, Unsaved())
        return engine.values(drive(model, self.options).views)[0].labels
