"""The answer in a few figures. It needs neither matplotlib nor jinja2."""

import html
from typing import NamedTuple

from mpc_cc.report.outcome import components_sentence
from mpc_cc.report.proof import at_least, is_weak, proven_phrase
from mpc_cc.report.stats import Stats
from mpc_cc.report.wording import (
    counted,
    duration,
    in_bytes,
    number,
    percent_above,
    sentence,
    visible,
)
from mpc_cc.spelling import as_keywords, option

UNKNOWN = "unknown"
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
        f'<div style="opacity:.7">{html.escape(as_keywords(fact.note))}</div></div>'
        for fact in answer(stats)
    )
    lines = [
        "; ".join(filter(None, [size(stats), _settings(stats)])),
        components_sentence(stats),
        stats.get("interrupted") and INTERRUPTED,
    ]
    footer = "".join(
        f'<div style="margin-top:.7em">{html.escape(sentence(line))}</div>'
        for line in lines
        if line
    )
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
        cost(stats),
        distance(stats),
        Fact("Time", duration(stats.get("seconds")), work(stats)),
    ]


def size(stats: Stats) -> str:
    counts = [(stats.get("vertices"), "record"), (stats.get("edges"), "pair")]
    return " and ".join(counted(count, noun) for count, noun in counts if count is not None)


def run_sentences(stats: Stats) -> list[str]:
    """What ran, what it took, and how near it came to the memory allowed."""
    seconds, peak = stats.get("seconds"), stats.get("peak_machine_bytes")
    took = ", ".join(filter(None, [seconds and duration(seconds), work(stats)]))
    found = [_settings(stats), took and f"clustering took {took}"]
    if stats.get("shuffles") is not None:
        found.append(f"Spark ran {counted(stats['shuffles'], 'shuffle')}")
    if peak:
        budget = (stats.get("options") or {}).get("machine_memory")
        allowed = f" of the {in_bytes(budget)} allowed" if budget else ""
        found.append(f"a machine held at most {in_bytes(peak)}{allowed}")
    peaks = stats.get("machine_peaks") or []
    if len(peaks) > 1 and any(peaks):
        skew = max(peaks) * len(peaks) / sum(peaks)
        found.append(f"the fullest machine held {number(skew)} times as much as the mean")
    return [line for line in found if line]


def _settings(stats: Stats) -> str:
    options = stats.get("options") or {}
    settings = {
        "algorithm": options.get("algorithm"),
        "refinement": options.get("refine"),
        "engine": stats.get("engine"),
    }
    return ", ".join(f"{name} {visible(value, 40)}" for name, value in settings.items() if value)


def cost(stats: Stats) -> Fact:
    if stats.get("cost") is not None:
        return Fact("Cost", number(stats["cost"]), "the weight of the disagreements with the input")
    if stats.get("estimated_cost") is not None:
        estimate = f"\N{ALMOST EQUAL TO} {number(round(stats['estimated_cost']))}"
        return Fact("Estimated cost", estimate, "an estimate; mpc-cc cost counts exactly")
    return Fact("Cost", UNKNOWN, "mpc-cc cost counts it")


def distance(stats: Stats) -> Fact:
    label, cost, bound = "Above the optimum", stats.get("cost"), stats.get("lower_bound")
    if cost is None:
        return Fact(label, UNKNOWN, "it needs the exact cost")
    if cost <= (bound or 0):
        return Fact(label, "0%", "proven optimal for the objective, which is not the same as true")
    if bound is None:
        return Fact(label, UNKNOWN, f"{option('certify', True)} computes a bound")
    proven = proven_phrase(stats.get("proven_share"))
    proven = proven and f"; {proven}"
    if is_weak(cost, bound):
        return Fact(
            label, UNKNOWN, f"the lower bound is {at_least(bound)}, too weak to say{proven}"
        )
    note = f"the optimum is at least {at_least(bound)}{proven}"
    return Fact(label, f"\N{LESS-THAN OR EQUAL TO} {percent_above(cost, bound)}", note)


def work(stats: Stats) -> str:
    if stats.get("rounds") and stats.get("machines"):
        return f"{counted(stats['rounds'], 'round')} on {counted(stats['machines'], 'machine')}"
    nouns = {
        "queries": ("query", "queries"),
        "passes": ("pass", "passes"),
        "stored_words": ("word stored", "words stored"),
    }
    return ", ".join(counted(stats[key], *noun) for key, noun in nouns.items() if stats.get(key))
