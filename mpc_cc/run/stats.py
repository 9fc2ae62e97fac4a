"""A run's counters, as --stats stores them. Each part of a run gives the keys that it knows."""

import os
import re
from collections import Counter
from dataclasses import asdict
from typing import Any

from mpc_cc.io.reading.decoding.files import display_name, is_path
from mpc_cc.mpc.engine import Engine
from mpc_cc.run.request import Request
from mpc_cc.run.stats_format import FORMAT_VERSION, Stats


def completed(request: Request, found: dict[str, Any]) -> dict[str, Any]:
    """With what was asked for, and with null for each key that does not apply."""
    objective = found["objective"]
    options: dict[str, Any] = asdict(request.options) | {
        "threshold": objective["threshold"],
        "missing": objective["missing"] if objective["coverage"] == "complete" else None,
        "level": request.reading.level,
    }
    for place in ("checkpoint", "scratch"):
        options[place] = options[place] and _without_password(options[place])
    return {
        **dict.fromkeys(Stats.__annotations__),
        "format_version": FORMAT_VERSION,
        "input": input_name(request.edges),
        "engine": request.options.engine,
        "options": options,
        **found,
    }


def size_stats(sizes: Counter[int]) -> dict[str, Any]:
    """From how many clusters there are of each size."""
    return {
        "vertices": sum(size * count for size, count in sizes.items()),
        "clusters": sizes.total(),
        "largest_cluster": max(sizes, default=0),
        "cluster_sizes": [list(row) for row in sorted(sizes.items())],
    }


def engine_stats(engine: Engine) -> dict[str, Any]:
    return {
        "rounds": len(engine.trace),
        "peak_machine_bytes": int(engine.peaks.max()),
        "machine_peaks": engine.peaks.tolist(),
        "trace": [dict(vars(record)) for record in engine.trace],
    }


def input_name(edges: Any) -> str | None:
    return _without_password(display_name(os.fspath(edges))) if is_path(edges) else None


def _without_password(address: str) -> str:
    """Stats are passed around. A port is no password."""
    return re.sub(r"://[^/@:]*:(?!\d+/)[^@]*@", "://", address)
