"""What the machines held and sent."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpc_cc.report.plots import canvas
from mpc_cc.report.plots.canvas import BLUE, INK, PALE_BLUE, RED
from mpc_cc.report.stats import Stats
from mpc_cc.report.trace import Totals, by_stage
from mpc_cc.report.wording import BYTE_UNITS, byte_power, in_bytes

MAX_BARS = 128  # with more machines, a bar is the fullest of a range of them
NO_ROUNDS = "This run has no rounds."
LABEL_ROOM = 1.25  # the axis runs this far past the longest bar


def memory_by_stage(stats: Stats, ax: Axes | None = None) -> Figure:
    """The most that a machine held in each stage, against the budget."""
    stages = by_stage(stats)
    ax = canvas.prepare(ax, "Memory by stage", canvas.rows_height(len(stages)), grid="x")
    if not stages:
        return canvas.nothing(ax, NO_ROUNDS)
    peaks, budget = [stage.peak_bytes for stage in stages], _budget(stats)
    unit, bars = _stage_bars(ax, stages, peaks, budget, "held by a machine")
    handles = [bars]
    bars.set_label("fullest")
    if any(0 < stage.mean_bytes < stage.peak_bytes for stage in stages):
        for bar in bars:
            bar.set_facecolor(PALE_BLUE)
        means = [stage.mean_bytes / unit for stage in stages]
        handles.append(ax.barh(range(len(stages)), means, 0.7, color=BLUE, label="mean"))
    if budget:
        handles.append(ax.axvline(budget / unit, **_budget_style(budget)))
    if len(handles) > 1:
        canvas.legend(ax, handles)
    return canvas.figure_of(ax)


def traffic_by_stage(stats: Stats, ax: Axes | None = None) -> Figure:
    """The bytes that all machines sent, over all rounds of each stage."""
    stages = by_stage(stats)
    ax = canvas.prepare(ax, "Traffic by stage", canvas.rows_height(len(stages)), grid="x")
    if not stages:
        return canvas.nothing(ax, NO_ROUNDS)
    _stage_bars(ax, stages, [stage.bytes_sent for stage in stages], 0, "sent by all machines")
    return canvas.figure_of(ax)


def machine_skew(stats: Stats, ax: Axes | None = None) -> Figure:
    """The most that each machine ever held, against the mean and the budget."""
    ax = canvas.prepare(ax, "Skew across machines", 3.2, grid="y")
    peaks, budget = np.array(stats.get("machine_peaks") or [], float), _budget(stats)
    if not len(peaks):
        return canvas.nothing(ax, "This run has no machines.")
    top = max(peaks.max(), budget, 1)
    unit, step = 1024.0 ** byte_power(top), -(-len(peaks) // MAX_BARS)
    starts = np.arange(0, len(peaks), step)
    bars = ax.bar(
        starts + (step - 1) / 2,
        np.maximum.reduceat(peaks, starts) / unit,
        0.8 * step if len(starts) <= 48 else step,
        color=BLUE,
        label="peak" if step == 1 else f"peak of each {step:,}",
    )
    mean = f"mean {in_bytes(peaks.mean())}"
    handles = [bars, ax.axhline(peaks.mean() / unit, color=INK, linewidth=1, label=mean)]
    if budget:
        handles.append(ax.axhline(budget / unit, **_budget_style(budget)))
    margin = max(0.6, (5 - len(peaks)) / 2)  # few bars stay slim
    ax.set(xlim=(-margin, len(peaks) - 1 + margin), ylim=(0, 1.06 * top / unit))
    ax.set(xlabel="Machine", ylabel=f"{BYTE_UNITS[byte_power(top)]} held")
    canvas.plain_ticks(ax.xaxis, integer=True)
    canvas.plain_ticks(ax.yaxis)
    if len(peaks) <= 8:
        ax.set_xticks(starts)
    canvas.legend(ax, handles, columns=3 if step == 1 else 2)
    return canvas.figure_of(ax)


def _stage_bars(
    ax: Axes, stages: list[Totals], sizes: list[int], budget: float, meaning: str
) -> tuple[float, Any]:
    """Returns the bytes in one unit of the axis, and the bars."""
    power = byte_power(max(*sizes, budget))
    unit = 1024.0**power
    ends = [size / unit for size in sizes]
    bars = ax.barh(range(len(stages)), ends, 0.7, color=BLUE)
    names = [canvas.drawable(stage.name, 24) for stage in stages]
    canvas.labelled_rows(ax, names, ends, [in_bytes(size) for size in sizes])
    ax.set_xlim(0, max(LABEL_ROOM * max(sizes), 1.04 * budget, 1) / unit)
    ax.set_xlabel(f"{BYTE_UNITS[power]} {meaning}")
    canvas.plain_ticks(ax.xaxis)
    return unit, bars


def _budget(stats: Stats) -> float:
    return (stats.get("options") or {}).get("machine_memory") or 0


def _budget_style(budget: float) -> dict[str, Any]:
    return {"color": RED, "ls": "--", "linewidth": 1.3, "label": f"budget {in_bytes(budget)}"}
