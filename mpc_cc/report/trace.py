"""A run's rounds, totalled by stage or by phase. A stage is named "phase/step" or "phase"."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from mpc_cc.report.stats import Stats

MAX_GROUPS = 48


class Totals(NamedTuple):
    name: str
    rounds: int
    seconds: float
    bytes_sent: int
    peak_bytes: int
    mean_bytes: int  # over the machines, in the round with that peak


def phase_of(stage: str) -> str:
    return stage.partition("/")[0]


def by_stage(stats: Stats) -> list[Totals]:
    return _totals(stats, lambda stage: stage)


def by_phase(stats: Stats) -> list[Totals]:
    return _totals(stats, phase_of)


def _totals(stats: Stats, name_of: Callable[[str], str]) -> list[Totals]:
    """In order of first appearance. Names past MAX_GROUPS are totalled as "other"."""
    groups: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for record in stats.get("trace") or ():
        name = name_of(record["stage"])
        groups[name if name in groups or len(groups) < MAX_GROUPS else "other"].append(record)
    totals = []
    for name, records in groups.items():
        fullest = max(records, key=lambda record: record.get("peak_machine_bytes") or 0)
        totals.append(
            Totals(
                name,
                len(records),
                sum(record.get("seconds") or 0 for record in records),
                sum(record.get("bytes_sent") or 0 for record in records),
                fullest.get("peak_machine_bytes") or 0,
                fullest.get("mean_machine_bytes") or 0,
            )
        )
    return totals
