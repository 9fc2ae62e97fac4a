"""Cost by round, over bands that show the phases."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpc_cc.report.plots import canvas
from mpc_cc.report.plots.canvas import BAND, BLUE, GREEN, MUTED, ORANGE, PALE_ORANGE, TEXT
from mpc_cc.report.proof import at_least
from mpc_cc.report.stats import Stats
from mpc_cc.report.trace import phase_of
from mpc_cc.report.wording import number

MAX_POINTS = 600  # longer traces are sampled evenly
MAX_MARKERS = 80


class Span(NamedTuple):
    phase: str
    start: float
    rounds: int


def cost_by_round(stats: Stats, ax: Axes | None = None) -> Figure:
    """The true cost of the clustering in hand, with the flip and the lower bound marked."""
    ax = canvas.prepare(ax, "Cost by round", 3.6, grid="y")
    trace = stats.get("trace") or []
    costs = [(turn, record.get("cost")) for turn, record in enumerate(trace, 1)]
    costs = _thinned([point for point in costs if point[1] is not None])
    if not costs:
        return canvas.nothing(ax, "This run recorded no cost by round.")

    turns, values = np.array([*costs, (len(trace), costs[-1][1])], float).T
    final = costs[-1][1] if stats.get("cost") is None else stats["cost"]
    label = f"cost, ending at {number(final)}"
    marker = "o" if len(costs) <= MAX_MARKERS else ""
    handles: list[Any] = ax.step(turns, values, where="post", color=BLUE, label=label)
    handles[0].set(marker=marker, markersize=3.5, markevery=slice(len(costs)), linewidth=1.8)
    if (bound := stats.get("lower_bound")) is not None:
        label = (
            "lower bound, which it meets" if final <= bound else f"lower bound {at_least(bound)}"
        )
        handles.append(ax.axhline(bound, color=GREEN, linestyle="--", linewidth=1.3, label=label))
        values = np.append(values, bound)
    span = np.ptp(values) or max(abs(values[0]) / 10, 1)
    ax.set_ylim(values.min() - 0.06 * span, values.max() + 0.08 * span)
    ax.set(xlim=(0.5, len(trace) + 0.5), xlabel="Round", ylabel="Cost")
    canvas.plain_ticks(ax.xaxis, integer=True, bins=8)
    canvas.plain_ticks(ax.yaxis, bins=7)
    handles += _mark_phases(ax, trace)
    canvas.legend(ax, handles, columns=4 if _inches(ax) > 7 else 2 if _inches(ax) > 4 else 1)
    return canvas.figure_of(ax)


def _mark_phases(ax: Axes, trace: list[dict[str, Any]]) -> list[Any]:
    """Shade the phases and name those that have room. Returns the flip's legend entry."""
    phases = _thinned([(turn, phase_of(record["stage"])) for turn, record in enumerate(trace, 1)])
    runs = [next(run) for _, run in itertools.groupby(phases, key=lambda item: item[1])]
    stops = [start for start, _ in runs[1:]] + [len(trace) + 1]
    spans = [Span(phase, start - 0.5, stop - start) for (start, phase), stop in zip(runs, stops)]
    _name_spans(ax, spans, points_per_round=72 * _inches(ax) / len(trace))
    style: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "linewidth": 0, "zorder": 0}
    ax.broken_barh([span[1:] for span in spans[1::2]], (0, 1), color=BAND, **style)
    flips = [span[1:] for span in spans if span.phase == "flip"]
    if not flips:
        return []
    label = "flip: cut pairs weigh more"
    return [ax.broken_barh(flips, (0, 1), color=PALE_ORANGE, label=label, **style)]


def _name_spans(ax: Axes, spans: list[Span], points_per_round: float) -> None:
    named = [span for span in spans if span.rounds * points_per_round > TEXT]
    top = ax.secondary_xaxis("top")
    top.spines[:].set_visible(False)
    top.tick_params(length=0, pad=3, labelsize=TEXT - 1)
    names = [canvas.drawable(span.phase, 12) for span in named]
    top.set_xticks([span.start + span.rounds / 2 for span in named], names, parse_math=False)
    for span, label in zip(named, top.get_xticklabels()):
        fits = span.rounds * points_per_round > 0.55 * TEXT * len(label.get_text())
        label.set(rotation=0 if fits else 90, color=ORANGE if span.phase == "flip" else MUTED)


def _thinned(items: list[Any]) -> list[Any]:
    picks = np.linspace(0, len(items) - 1, min(len(items), MAX_POINTS)).round().astype(int)
    return [items[pick] for pick in picks]


def _inches(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi
