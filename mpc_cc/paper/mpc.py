"""The paper's MPC-Local-Search, as the model that the flip drivers run on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mpc_cc.graph.hashing import derive
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.search import SearchOptions
from mpc_cc.paper.flipping import Flips
from mpc_cc.paper.progress import Progress
from mpc_cc.paper.stages.cheaper import cheaper
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.paper.stages.flip import flip
from mpc_cc.paper.stages.preclustering.atoms import precluster
from mpc_cc.paper.stages.preclustering.start import around_atoms
from mpc_cc.paper.stages.search.passes import Search
from mpc_cc.paper.stages.search.state import Rules
from mpc_cc.paper.stages.three_way import three_way_pivot
from mpc_cc.runtime.clock import Clock

PATIENCE = 2
"""A search ends after this many passes in a row that change nothing."""


class Passes(NamedTuple):
    """The most passes of the first search, and of each flipped one."""

    search: int
    flip: int


def preclustered_start(
    graph: Graph, options: SearchOptions, given: Clustering | None
) -> tuple[Clustering, Held]:
    """The clustering that the first search starts from, and the vertices that it may not move."""
    atoms = precluster(graph, options)
    pinned = atoms.pinned
    return (atoms if given is None else around_atoms(graph, given, atoms, pinned)), pinned


@dataclass
class MpcModel:
    graph: Graph
    start: Clustering
    pinned: Held
    options: SearchOptions
    passes: Passes
    clock: Clock
    saved: Progress
    searches: int = 0

    def local_search(self, flips: Flips) -> Clustering:
        self.searches += 1
        return self.saved.step(f"search-{self.searches}", lambda: self._search(flips))

    def _search(self, flips: Flips) -> Clustering:
        """A flipped search starts from the last clustering flipped, to get away from it."""
        graph, options, flipped = self.graph, self.options, flips.clusterings
        start = flipped[-1] if flipped else self.start
        passes = self.passes.flip if flipped else self.passes.search
        if passes == 0 or self.clock.expired:
            return start
        setups = flip(graph, self.pinned, flipped, flips.beta)
        search = Search(graph, setups, Rules.of(options), "flip" if flipped else "search")
        now = search.begin(start.views, self._seeds(0))
        threshold, move_share, idle = options.gamma * graph.edges * graph.objective.scale, 1.0, 0
        for done in range(1, passes + 1):
            best = search.attempt(now, move_share, self._seeds(done) if done < passes else ())
            gain = now.minimised - best.minimised
            if gain > 0 and gain >= threshold:
                now, move_share, idle = best, 1.0, 0
            elif gain < 0:
                move_share /= 2  # The moves got in one another's way.
            else:
                idle += 1
            del best
            graph.engine.note_cost(graph.cost_of(now.cost), graph.cost_of(now.minimised))
            if idle == PATIENCE or self.clock.expired:
                break
        return Clustering(search.views(now), now.cost)

    def cheaper(self, first: Clustering, second: Clustering) -> Clustering:
        return first if first is second else cheaper(self.graph, first, second)

    def pivot(self, first: Clustering, second: Clustering, third: Clustering) -> Clustering:
        return third if self.clock.expired else three_way_pivot(self.graph, first, second, third)

    def _seeds(self, done: int) -> Sequence[int]:
        trials = range(self.options.trials)
        return [derive(self.options.seed, self.searches, done, trial) for trial in trials]
