"""A run's counters, as --stats stores them. docs/outputs.md describes the format."""

import os
import re
from dataclasses import asdict
from typing import Any

from mpc_cc.io.reading.decoding.files import display_name, is_path
from mpc_cc.run.excerpts import stored_excerpts, stored_ladder
from mpc_cc.run.request import Request
from mpc_cc.run.stats_format import FORMAT_VERSION
from mpc_cc.run.tables import Outcome


def build_stats(
    request: Request, outcome: Outcome, seconds: float, interrupted: bool
) -> dict[str, Any]:
    figures, objective = outcome.figures, outcome.figures.objective
    missing = objective.missing if objective.coverage == "complete" else None
    levels = {"threshold": objective.threshold, "missing": missing, "level": request.reading.level}
    trace, ids = figures.trace, outcome.tables.decoder.ids
    return {
        "format_version": FORMAT_VERSION,
        "input": input_name(request.edges),
        "engine": request.options.engine,
        "options": {**asdict(request.options), **levels},
        "objective": asdict(objective),
        "ladder": stored_ladder(figures, ids),
        "threshold_fit": figures.fit and figures.fit._asdict(),
        "schedule": figures.schedule and figures.schedule.for_stats(),
        "vertices": figures.vertices,
        "edges": figures.edges,
        "clusters": sum(figures.sizes.values()),
        "largest_cluster": max(figures.sizes, default=0),
        "components": figures.components and figures.components._asdict(),
        "cost": figures.cost,
        "estimated_cost": None,
        "lower_bound": figures.lower_bound,
        "proven_share": figures.proven_share,
        "seconds": seconds,
        "interrupted": interrupted,
        "rounds": trace and len(trace),
        "shuffles": None,
        "machines": figures.machines,
        "peak_machine_bytes": figures.peaks and max(figures.peaks),
        "queries": None,
        "passes": None,
        "stored_words": None,
        **outcome.extras,
        "machine_peaks": figures.peaks,
        "cluster_sizes": [list(row) for row in sorted(figures.sizes.items())],
        "trace": trace and [dict(vars(record)) for record in trace],
        **stored_excerpts(figures, ids),
    }


def input_name(edges: Any) -> str | None:
    """Stats are passed around, so an address loses any password in it. A port is none."""
    if not is_path(edges):
        return None
    return re.sub(r"://[^/@:]*:(?!\d+/)[^@]*@", "://", display_name(os.fspath(edges)))
