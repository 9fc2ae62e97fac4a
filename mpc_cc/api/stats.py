"""A run's counters, as --stats stores them. docs/options.md describes the format."""

import math
from dataclasses import asdict
from typing import Any

from mpc_cc.api.request import Request
from mpc_cc.api.tables import Outcome
from mpc_cc.io.ids import IdCodec
from mpc_cc.report.stats import FORMAT_VERSION
from mpc_cc.review.doubts import Doubt


def build_stats(
    request: Request, outcome: Outcome, seconds: float, interrupted: bool
) -> dict[str, Any]:
    figures, objective = outcome.figures, outcome.figures.objective
    levels = {"threshold": objective.threshold, "missing": objective.missing}
    trace, doubts, ids = figures.trace, figures.doubts, outcome.tables.decoder.ids
    return {
        "format_version": FORMAT_VERSION,
        "engine": request.options.engine,
        "options": {**asdict(request.options), **levels},
        "objective": asdict(objective),
        "threshold_fit": figures.fit and figures.fit._asdict(),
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
        "uncertain_clusters": None if doubts is None else [_drawing(each, ids) for each in doubts],
    }


def _drawing(doubt: Doubt, ids: IdCodec) -> dict[str, Any]:
    places = {vertex: place for place, vertex in enumerate(doubt.records)}
    records = [
        {
            "id": _text(ids.to_python(record.key)[0], ids),
            "inside": record.label == doubt.label,
            "lead": None if math.isnan(record.lead) else record.lead,
        }
        for record in doubt.records.values()
    ]
    return {
        "cluster_id": (doubt.title or "").replace("\0", ": ") or records[places[doubt.label]]["id"],
        "size": doubt.size,
        "lead": doubt.lead,
        "records": records,
        "pairs": [[places[u], places[v], weight] for (u, v), weight in doubt.pairs.items()],
    }


def _text(value: Any, ids: IdCodec) -> str:
    return ": ".join(map(str, value)) if ids.has_sources else str(value)
