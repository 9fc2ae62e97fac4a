"""Choose the run that a request asks for."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.io.reading import is_spark_input, session_of
from mpc_cc.mpc.spark.session import ensure_session
from mpc_cc.options.running import SAMPLING_ALGORITHMS
from mpc_cc.run.backends.running import run_embedded
from mpc_cc.run.notices import Notices
from mpc_cc.run.precompile import helped_when_compiling
from mpc_cc.run.request import Request
from mpc_cc.run.stats import completed
from mpc_cc.run.tables import Outcome
from mpc_cc.run.vectors import with_neighbors_as_pairs
from mpc_cc.runtime.clock import Clock
from mpc_cc.spelling import option


def run(request: Request) -> Outcome:
    if np.dtype(int).itemsize < 8:  # Keys and byte counts would overflow without a word.
        raise InputError(
            "numpy's default integer has only 32 bits here: use a 64-bit Python, with numpy 2"
        )
    options = request.options
    started = time.perf_counter()
    clock = Clock(options.seconds and max(0.0, options.seconds - request.seconds_spent))
    notify = Notices(request.notify, request.on_reading)
    with helped_when_compiling(options, notify):
        stats, tables = _dispatch(with_neighbors_as_pairs(replace(request, notify=notify)), clock)
    if tables.decoder.ids.has_sources:
        notify("records have sources, so group by cluster_key: cluster_id may repeat")
    stats |= {
        "reading": notify.reading,
        "seconds": time.perf_counter() - started,
        "interrupted": clock.interrupted,
    }
    return Outcome(completed(request, stats), tables)


def session_for(request: Request) -> Any:
    """The Spark session that runs it. None for the embedded engine."""
    if request.options.engine != "spark":
        return None
    if is_spark_input(request.edges):
        return session_of(request.edges)
    return request.session or ensure_session()


def _dispatch(request: Request, clock: Clock) -> Outcome:
    options, edges = request.options, request.edges
    # A frame of Spark Connect takes any attribute for a column.
    is_oracle = not is_spark_input(edges) and hasattr(edges, "vertex_count")
    if is_oracle and options.algorithm != "sublinear":
        raise InputError(f"an oracle can only be clustered with {option('algorithm', 'sublinear')}")
    if (spark := session_for(request)) is not None:
        from mpc_cc.run.backends.spark import run_on_spark

        return run_on_spark(spark, request, clock)
    if options.algorithm in SAMPLING_ALGORITHMS:
        from mpc_cc.run.sampling import run_streaming, run_sublinear

        return (run_sublinear if options.algorithm == "sublinear" else run_streaming)(
            request, clock
        )
    return run_embedded(request, clock)
