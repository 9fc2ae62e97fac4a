"""Cost by round, over bands that show the phases."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from mpc_cc.report.plots import canvas
from mpc_cc.report.plots.canvas import BAND, BLUE, GREEN, MUTED, ORANGE, PALE_ORANGE, TEXT
from mpc_cc.report.stats import Stats
from mpc_cc.report.trace import phase_of
from mpc_cc.report.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_POINTS = 600  # longer traces are sampled evenly
MAX_MARKERS = 80


def cost_by_round(stats: Stats, ax: Axes | None = None) -> Figure:
    """The true cost of the clustering in hand, with the flip and the lower bound marked."""
    ax = canvas.prepare(ax, "Cost by round", 3.8, grid="y")
    trace = stats.get("trace") or []
    costs = [(turn, record.get("cost")) for turn, record in enumerate(trace, 1)]
    costs = _thinned([point for point in costs if point[1] is not None])
    if not costs:
        return canvas.nothing(ax, "This run recorded no cost by round.")

    turns, values = np.array([*costs, (len(trace), costs[-1][1])], float).T
    label = f"cost, ending at {number(costs[-1][1])}"
    marker = "o" if len(costs) <= MAX_MARKERS else ""
    handles: list[Any] = ax.step(turns, values, where="post", color=BLUE, label=label)
    handles[0].set(marker=marker, markersize=3.5, markevery=slice(len(costs)), linewidth=1.8)
    if (bound := stats.get("lower_bound")) is not None:
        label = f"lower bound {number(bound)}"
        handles.append(ax.axhline(bound, color=GREEN, linestyle="--", linewidth=1.3, label=label))
        values = np.append(values, bound)
    span = np.ptp(values) or max(abs(values[0]) / 10, 1)
    ax.set_ylim(values.min() - 0.06 * span, values.max() + 0.08 * span)
    ax.set(xlim=(0.5, len(trace) + 0.5), xlabel="Round", ylabel="Cost")
    canvas.plain_ticks(ax.xaxis, integer=True, bins=8)
    canvas.plain_ticks(ax.yaxis)
    handles += _phase_bands(ax, trace) + _flipped_costs(ax, trace)
    canvas.legend(ax, handles, columns=len(handles) if _inches(ax) > 7 else 2 - (_inches(ax) < 4))
    return canvas.figure_of(ax)


def _phase_bands(ax: Axes, trace: list[dict[str, Any]]) -> list[Any]:
    """Shade the phases and name those that have room. Returns the flip's legend entry."""
    phases = _thinned([(turn, phase_of(record["stage"])) for turn, record in enumerate(trace, 1)])
    runs = [next(run) for _, run in itertools.groupby(phases, key=lambda item: item[1])]
    stops = [start for start, _ in runs[1:]] + [len(trace) + 1]
    points_per_round = 72 * _inches(ax) / len(trace)
    flips, centres, names = [], [], []
    for index, ((start, phase), stop) in enumerate(zip(runs, stops)):
        if phase == "flip" or index % 2:
            colour = PALE_ORANGE if phase == "flip" else BAND
            band = ax.axvspan(start - 0.5, stop - 0.5, color=colour, linewidth=0, zorder=0)
            flips += [band] * (phase == "flip")
        if (stop - start) * points_per_round > TEXT:
            centres.append((start + stop - 1) / 2)
            names.append((canvas.drawable(phase, 12), (stop - start) * points_per_round))
    for centre, (name, room) in zip(centres, names):
        fits = room > 0.6 * TEXT * len(name)
        ax.annotate(
            name,
            (centre, 1),
            (0, -4),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha="center",
            va="top",
            rotation=0 if fits else 90,
            fontsize=TEXT - 1,
            color=ORANGE if name == "flip" else MUTED,
            parse_math=False,
        )
    if flips:
        flips[0].set_label("flip: cut pairs weigh more")
    return flips[:1]


def _flipped_costs(ax: Axes, trace: list[dict[str, Any]]) -> list[Any]:
    """What the flipped searches minimise. It is far above the true cost, so it gets an axis."""
    points = []
    for turn, record in enumerate(trace, 1):
        if phase_of(record["stage"]) == "flip" and record.get("minimised") is not None:
            points.append((turn, record["minimised"]))
        elif phase_of(record["stage"]) != "flip" and points and not np.isnan(points[-1][1]):
            points.append((turn, np.nan))  # breaks the line between flips
    if not points:
        return []
    twin = ax.twinx()
    twin.spines[:].set_visible(False)
    twin.tick_params(length=0, labelsize=TEXT, labelcolor=ORANGE)
    turns, values = np.array(_thinned(points), float).T
    lines = twin.step(turns, values, ":o", where="post", color=ORANGE, markersize=2.5)
    twin.margins(y=0.25)
    canvas.plain_ticks(twin.yaxis, bins=4)
    lines[0].set_label("cost under flipped weights (right)")
    return lines


def _thinned(items: list[Any]) -> list[Any]:
    picks = np.linspace(0, len(items) - 1, min(len(items), MAX_POINTS)).round().astype(int)
    return [items[pick] for pick in picks]


def _inches(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi
