"""The answer in a few figures. It needs neither matplotlib nor jinja2."""

import html
from typing import NamedTuple

from mpc_cc.report.proof import at_least, is_weak, proven_phrase
from mpc_cc.report.stats import Stats
from mpc_cc.report.wording import (
    ABSENT,
    counted,
    duration,
    in_bytes,
    number,
    percent_above,
    visible,
)

INTERRUPTED = "The run was interrupted. This is the best clustering that it had found."


class Fact(NamedTuple):
    label: str
    value: str
    note: str


def summary_html(stats: Stats) -> str:
    """A fragment for a notebook, in the notebook's own colours."""
    facts = "".join(
        '<div style="min-width:8em">'
        f'<div style="opacity:.7">{html.escape(fact.label)}</div>'
        f'<div style="font-size:1.7em;font-weight:600">{html.escape(fact.value)}</div>'
        f'<div style="opacity:.7">{html.escape(fact.note)}</div></div>'
        for fact in answer(stats)
    )
    lines = [description(stats), *[INTERRUPTED] * bool(stats.get("interrupted"))]
    footer = "".join(f'<div style="margin-top:.7em">{html.escape(line)}</div>' for line in lines)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.35;padding:.5em 0">'
        f'<div style="display:flex;flex-wrap:wrap;gap:.8em 2.5em">{facts}</div>{footer}</div>'
    )


def answer(stats: Stats) -> list[Fact]:
    """Clusters, cost, distance from the bound, and time."""
    largest = stats.get("largest_cluster")
    sizes = f"the largest has {counted(largest, 'record')}" if largest else ""
    return [
        Fact("Clusters", number(stats.get("clusters")), sizes),
        _cost(stats),
        _distance(stats),
        Fact("Time", duration(stats.get("seconds")), _work(stats)),
    ]


def description(stats: Stats) -> str:
    """What ran, on what."""
    options = stats.get("options") or {}
    size = [(stats.get("vertices"), "record"), (stats.get("edges"), "pair")]
    parts = [counted(count, noun) for count, noun in size if count is not None]
    settings = {
        "algorithm": options.get("algorithm"),
        "refinement": options.get("refine"),
        "engine": stats.get("engine"),
    }
    parts += [f"{name} {visible(value, 40)}" for name, value in settings.items() if value]
    if stats.get("peak_machine_bytes"):
        parts.append(f"at most {in_bytes(stats['peak_machine_bytes'])} on a machine")
    return " \N{MIDDLE DOT} ".join(parts)


def _cost(stats: Stats) -> Fact:
    if stats.get("cost") is not None:
        return Fact("Cost", number(stats["cost"]), "disagreements with the input")
    if stats.get("estimated_cost") is not None:
        estimate = f"\N{ALMOST EQUAL TO} {number(round(stats['estimated_cost']))}"
        return Fact("Estimated cost", estimate, "an estimate; mpc-cc cost counts exactly")
    return Fact("Cost", ABSENT, "mpc-cc cost counts it")


def _distance(stats: Stats) -> Fact:
    label, cost, bound = "Above the optimum", stats.get("cost"), stats.get("lower_bound")
    if cost is None:
        return Fact(label, ABSENT, "unknown without the exact cost")
    if cost <= (bound or 0):
        return Fact(label, "0%", "proven optimal for the objective, which is not the same as true")
    if bound is None:
        return Fact(label, ABSENT, "--certify computes a bound")
    proven = proven_phrase(stats.get("proven_share"))
    proven = proven and f"; {proven}"
    if is_weak(cost, bound):
        return Fact(label, ABSENT, f"the lower bound is {at_least(bound)}, too weak to say{proven}")
    note = f"the optimum is at least {at_least(bound)}{proven}"
    return Fact(label, f"\N{LESS-THAN OR EQUAL TO} {percent_above(cost, bound)}", note)


def _work(stats: Stats) -> str:
    if stats.get("rounds") and stats.get("machines"):
        return f"{counted(stats['rounds'], 'round')} on {counted(stats['machines'], 'machine')}"
    nouns = {
        "queries": ("query", "queries"),
        "passes": ("pass", "passes"),
        "stored_words": ("word stored", "words stored"),
    }
    return ", ".join(counted(stats[key], *noun) for key, noun in nouns.items() if stats.get(key))
