"""The one function: choose the run that a request asks for."""

import logging
import time
from typing import Any

from mpc_cc.algorithms.options import SAMPLING_ALGORITHMS
from mpc_cc.api.embedded_run import run_embedded
from mpc_cc.api.request import REVIEW_TABLES, Request, split_options
from mpc_cc.api.result import Result
from mpc_cc.api.stats import build_stats
from mpc_cc.api.tables import Outcome, Tables
from mpc_cc.errors import InputError
from mpc_cc.graph.clock import Clock
from mpc_cc.graph.jit import when_compiling
from mpc_cc.io.reading import is_spark_input, session_of

_log = logging.getLogger("mpc_cc")


def cluster(edges: Any, *, review: bool = False, **options: Any) -> Result:
    """Find the clusters with the fewest disagreements: edges cut plus non-edges joined.

    `edges` is a path, an (m, 2) array, a pandas, Arrow or Spark frame, a GraphFrame, a networkx
    graph or a scipy sparse matrix. The options are the flags of `mpc-cc cluster` as keywords,
    such as algorithm, refine, time_limit, seed, threshold, initial, certify and machines.
    `review` also lists what a person should check. Bad input raises InputError, and notices go to
    the logger "mpc_cc".

    >>> cluster([(1, 2), (2, 3), (1, 3), (3, 4)]).to_arrow()["cluster_id"].to_pylist()
    [1, 1, 1, 4]
    """
    tables = REVIEW_TABLES if review else ()
    request = Request(edges, *split_options(edges, options), tables, bool(review), _log.warning)
    return Result(*run(request), tables)


def run(request: Request) -> tuple[dict[str, Any], Tables]:
    """The stats and the tables."""
    started, clock = time.perf_counter(), Clock(request.options.time_limit)
    with when_compiling(lambda: request.notify("compiling kernels; later runs reuse them")):
        outcome = _dispatch(request, clock)
    seconds = time.perf_counter() - started
    return build_stats(request, outcome, seconds, clock.interrupted), outcome.tables


def _dispatch(request: Request, clock: Clock) -> Outcome:
    options, edges = request.options, request.edges
    if hasattr(edges, "vertex_count") and options.algorithm != "sublinear":
        raise InputError('an oracle can only be clustered with algorithm="sublinear"')
    if options.engine == "spark":
        from mpc_cc.mpc.session import ensure_session

        spark = session_of(edges) if is_spark_input(edges) else ensure_session()
        from mpc_cc.api.spark_run import run_on_spark

        return run_on_spark(spark, request, clock)
    if options.algorithm in SAMPLING_ALGORITHMS:
        from mpc_cc.api.sampling_run import run_streaming, run_sublinear

        return (run_sublinear if options.algorithm == "sublinear" else run_streaming)(
            request, clock
        )
    return run_embedded(request, clock)
