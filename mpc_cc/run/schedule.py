"""What a job does between loading and output. It is decided here, once, and put in the stats.

1. Precluster, and run the paper's search, flip and search across machines.
2. Bring whole clusters together. Each machine searches, flips and searches its own, if step 1
   left that to it, and anneals them.
3. Regroup and anneal again, for as long as that promises enough.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.running import Options
from mpc_cc.paper.mpc import Passes
from mpc_cc.refinement.effort import Effort, effort_of
from mpc_cc.refinement.regrouping import coordinators, has_room_for_any_cluster

ONE_EACH = Passes(search=1, flip=1)
"""Annealing finds all that further passes would. The lone descent of a quick effort does not."""

GATHERING_RATE, GATHERING_SAMPLE = 2.5, 32
"""At most, in a pass that only has to find which vertices should meet."""


class Schedule(NamedTuple):
    algorithm: str
    across_machines: Passes | None  # None for an algorithm that makes no passes
    within_machines: Passes | None  # in the first epoch of refinement
    refinement: Effort | None
    reason: str

    def across_options(self, options: Options) -> Options:
        """Those of the passes across machines. A lone pass before the machines' own is light."""
        if self.within_machines is None or self.across_machines != Passes(1, 0):
            return options
        rate = options.pivot_rate or min(options.rate, GATHERING_RATE)
        size = min(options.sample_size, GATHERING_SAMPLE)
        return replace(options, pivot_rate=rate, sample_size=size)

    def for_stats(self) -> dict[str, Any]:
        return {name: _as_json(value) for name, value in self._asdict().items()}


def schedule_of(options: Options, graph: Graph) -> Schedule:
    if graph.objective.level == 0:
        return Schedule("components", None, None, None, "at level 0, every listed pair attracts")
    effort = None
    if options.refine != "off":
        effort = effort_of(options.refine, options.refines_until_time_is_up)
    across, within, reason = _passes(options, graph)
    if options.flips == "none":
        across, within = (each and each._replace(flip=0) for each in (across, within))
    return Schedule(options.algorithm, across, within, effort, reason)


def _passes(options: Options, graph: Graph) -> tuple[Passes | None, Passes | None, str]:
    """Those across machines, those within them, and why."""
    if options.algorithm in ("pivot", "sequential"):
        return None, None, "this algorithm makes no passes"
    full = Passes(*options.fixed_passes)
    if options.search_rounds is not None or options.flip_rounds is not None:
        return full, None, "the options name the passes across machines"
    if options.algorithm == "iterated" or options.refine == "off":
        return full, None, "the paper's algorithm runs in full"
    if not has_room_for_any_cluster(graph):
        return full, None, "a dense cluster may be too large for one machine to build"
    local = full if options.refine == "quick" else ONE_EACH
    if graph.machines == 1:
        return local, None, "one machine holds the whole graph"
    if coordinators(graph) > 1:
        return Passes(full.search, 0), local, "machines so small regroup only some clusters at once"
    return Passes(1, 0), local, "one pass finds enough to bring whole clusters together"


def _as_json(value: Any) -> Any:
    """An effort that lasts until time is up has no number."""
    if isinstance(value, Passes | Effort):
        return {name: None if part == math.inf else part for name, part in value._asdict().items()}
    return value
