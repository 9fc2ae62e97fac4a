"""What a job proves about its clustering."""

from mpc_cc.certificate.stage import Certified, prove
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.running import Options
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.runtime.clock import Clock

LEAST_SHARE, MOST_SHARE = 0.25, 0.6  # of a time limit, for the certificate
SECONDS_PER_PAIR = 3e-6  # that a useful certificate takes


def solving_clock(graph: Graph, options: Options, clock: Clock) -> Clock:
    """The part of the time that the search and refinement may take."""
    if not options.certify or not (remaining := clock.remaining):
        return clock
    wanted = MOST_SHARE if options.exact else SECONDS_PER_PAIR * graph.edges / remaining
    return clock.share(1 - min(max(wanted, LEAST_SHARE), MOST_SHARE))


def certify(
    graph: Graph,
    clustering: Clustering,
    options: Options,
    clock: Clock,
    constraints: Held | None = None,
) -> Certified:
    if not options.certify:
        return Certified(clustering)
    return prove(graph, clustering, constraints, options.seed, clock, options.exact)
