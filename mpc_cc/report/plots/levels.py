"""The ladder: what each level would give, and which was used."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpc_cc.report.plots import canvas
from mpc_cc.report.plots.canvas import TEXT
from mpc_cc.report.stats import Stats
from mpc_cc.report.wording import number

_LINES = {"clusters": ("clusters", canvas.BLUE), "largest_cluster": ("largest", canvas.ORANGE)}


def ladder(stats: Stats, ax: Axes | None = None) -> Figure:
    ax = canvas.prepare(ax, "The ladder", 3.0, grid="y")
    if not (rows := (stats.get("ladder") or {}).get("levels")):
        return canvas.nothing(ax, "This run has no ladder.")
    chosen, handles = [row["level"] for row in rows if row["chosen"]][:1], []
    for key, (name, colour) in _LINES.items():
        counts = {row["level"]: max(float(row[key]), 1) for row in rows}  # A log scale has no 0.
        handles += ax.plot(list(counts), list(counts.values()), color=colour, label=name)
        for level in chosen:
            point, text = (level, counts[level]), number(counts[level])
            ax.plot(*point, "o", color=colour)
            ax.annotate(text, point, (5, 5), textcoords="offset points", size=TEXT, color=colour)
    for level in chosen:
        label = f"level {level}, used"
        handles.append(ax.axvline(level, color=canvas.MUTED, lw=1, ls="--", label=label))
    ax.set(yscale="log", xlabel="Level, from loose to strict", ylabel="Count (log scale)")
    ax.margins(y=0.15)
    ax.minorticks_off()
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    canvas.plain_ticks(ax.xaxis, integer=True, bins=8)
    canvas.legend(ax, handles)
    return canvas.figure_of(ax)
