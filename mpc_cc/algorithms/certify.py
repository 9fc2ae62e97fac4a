"""What a job proves about its clustering."""

from typing import NamedTuple

from mpc_cc.algorithms.options import Options
from mpc_cc.certificate import lower_bound
from mpc_cc.mpc.engine import Held
from mpc_cc.runtime.clock import Clock
from mpc_cc.stages.clustering import Clustering
from mpc_cc.stages.loading.graph import Graph

SOLVING_SHARE = 0.8
"""Of a time limit, if a certificate follows."""


class Certified(NamedTuple):
    clustering: Clustering
    lower_bound: int | None = None  # in the graph's fixed-point units
    proven: Held | None = None  # bool, own vertices: it lies in a region that is proven optimal
    proven_share: float | None = None


def solving_clock(options: Options, clock: Clock) -> Clock:
    """The part of the time that the search and refinement may take."""
    return clock.share(SOLVING_SHARE if options.certify else 1)


def certify(
    graph: Graph, clustering: Clustering, options: Options, clock: Clock, marks: Held | None = None
) -> Certified:
    if not options.certify:
        return Certified(clustering)
    return Certified(clustering, lower_bound(graph.engine, graph.blocks, options.seed, clock))
