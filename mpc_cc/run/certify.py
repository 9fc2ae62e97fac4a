"""What a job proves about its clustering, and how a time limit is shared out."""

from mpc_cc.certificate.stage import Certified, prove
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.running import Options
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.runtime.clock import Clock

LEAST_SHARE, MOST_SHARE = 0.25, 0.6  # of a time limit, for the certificate
SECONDS_PER_PAIR = 3e-6  # that a useful certificate takes

OUTPUT_PER_LOADING, MOST_FOR_OUTPUT = 1.5, 0.12
"""Ending the last step and writing the output take about so long, beside the rounds of loading.
That much is kept back, up to this share of a time limit."""


def solving_clock(graph: Graph, options: Options, clock: Clock) -> Clock:
    """The part of the time that the search and refinement may take."""
    clock = _before_output(graph, options, clock)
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
    clock = _before_output(graph, options, clock)
    return prove(graph, clustering, constraints, options.seed, clock, options.exact)


def _before_output(graph: Graph, options: Options, clock: Clock) -> Clock:
    if not options.seconds or not (remaining := clock.remaining):
        return clock
    loading = sum(each.seconds for each in graph.engine.trace if each.stage.startswith("load/"))
    kept = min(OUTPUT_PER_LOADING * loading, MOST_FOR_OUTPUT * options.seconds, remaining)
    return clock.share(1 - kept / remaining)
