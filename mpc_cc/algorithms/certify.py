"""What a job proves about its clustering."""

from mpc_cc.algorithms.options import Options
from mpc_cc.certificate.stage import Certified, prove
from mpc_cc.mpc.engine import Held
from mpc_cc.runtime.clock import Clock
from mpc_cc.stages.clustering import Clustering
from mpc_cc.stages.loading.graph import Graph

CERTIFIED_SHARE, EXACT_SHARE = 0.7, 0.5
"""Of a time limit, for clustering, if a certificate or the exact search follows."""


def solving_clock(options: Options, clock: Clock) -> Clock:
    """The part of the time that the search and refinement may take."""
    return clock.share(EXACT_SHARE if options.exact else CERTIFIED_SHARE if options.certify else 1)


def certify(
    graph: Graph, clustering: Clustering, options: Options, clock: Clock, marks: Held | None = None
) -> Certified:
    if not options.certify:
        return Certified(clustering)
    return prove(graph, clustering, marks, options.seed, clock, options.exact)
