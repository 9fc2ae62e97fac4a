"""What the plots share: colours, axes and labels."""

import io
from collections.abc import Sequence
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from mpc_cc.report.wording import number, spelled, visible

INK, MUTED, RULE, BAND = "#1d2733", "#5b6775", "#dde2e8", "#f2f4f7"
BLUE, PALE_BLUE, ORANGE, PALE_ORANGE = "#2463a6", "#a9c6e6", "#b85c00", "#fdebd3"
GREEN, RED = "#1f7a54", "#c0343c"
TEXT = 9  # points
WIDTH = 7.0  # inches


class NotebookFigure(Figure):
    """It shows itself in a notebook, without pyplot and its global state."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=2 * self.dpi)
        return image.getvalue(), {"width": round(self.get_figwidth() * self.dpi)}


def new_figure(width: float, height: float) -> Figure:
    return NotebookFigure((width, height), dpi=100, layout="constrained", facecolor="white")


def prepare(ax: Axes | None, title: str, height: float, grid: Any) -> Axes:
    """The axes to draw on, in the common style. `grid` is "x" or "y"."""
    ax = ax or new_figure(WIDTH, height).add_subplot()
    ax.set_title(title, loc="left", fontsize=TEXT + 2, fontweight="bold", color=INK)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(MUTED)
    ax.tick_params(which="both", length=0, pad=4, labelsize=TEXT, labelcolor=MUTED)
    ax.grid(axis=grid, color=RULE, linewidth=0.7)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(fontsize=TEXT, color=MUTED)
    return ax


def figure_of(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)


def nothing(ax: Axes, reason: str) -> Figure:
    """Say why there is no plot."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, reason, ha="center", color=MUTED, fontsize=TEXT, transform=ax.transAxes)
    return figure_of(ax)


def legend(ax: Axes, handles: Sequence[Any], columns: int = 3) -> None:
    """Under the axes, where it hides nothing."""
    below = offset_copy(ax.transAxes, figure_of(ax), y=-30, units="points")
    ax.legend(
        handles=handles,
        loc="upper right",
        bbox_to_anchor=(1, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize=TEXT,
        labelcolor=INK,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.2,
        borderaxespad=0,
    )


def plain_ticks(axis: Axis, integer: bool = False, bins: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(bins, integer=integer, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(lambda value, _: number(value))


def rows_height(rows: int) -> float:
    return 1.3 + 0.2 * max(rows, 4)


def labelled_rows(ax: Axes, names: Sequence[str], ends: Sequence[float], notes: list[str]) -> None:
    """Name horizontal bars from the top down, and write a note at the end of each."""
    ax.set_yticks(range(len(names)), names, color=INK, parse_math=False)
    ax.set_ylim(max(len(names), 4) - 0.4, -0.6)
    for row, (end, note) in enumerate(zip(ends, notes)):
        ax.annotate(
            note,
            (end, row),
            (4, 0),
            textcoords="offset points",
            va="center",
            fontsize=TEXT - 1,
            color=INK,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.6},
        )


def drawable(text: str, limit: int) -> str:
    """A user's text, with escapes for what the font lacks. Draw it with parse_math=False."""
    font = get_font(findfont(FontProperties()))
    chars = (char if font.get_char_index(ord(char)) else spelled(char) for char in text[:200])
    return visible("".join(chars), limit)
