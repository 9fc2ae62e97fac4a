"""The report: one page that needs no network and runs no script."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from importlib import resources
from typing import TYPE_CHECKING, Any

from mpc_cc.report import plots, wording
from mpc_cc.report.extra import require
from mpc_cc.report.plots import graphs
from mpc_cc.report.plots.canvas import new_figure
from mpc_cc.report.stats import Stats, load_stats
from mpc_cc.report.summary import INTERRUPTED, answer, description
from mpc_cc.report.svg import inline_svg
from mpc_cc.report.trace import by_phase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["load_stats", "render"]

FULL, HALF, PHONE = 9.4, 5.1, 3.7  # inches; the style sheet shows the width that fits
MAX_OPTIONS = 100

PHASES = {
    "load": "read pairs, number the ids, build the blocks",
    "precluster": "find groups that plainly belong together",
    "search": "local search",
    "flip": "local search again, with cut pairs weighing more",
    "compare": "keep the cheaper of two clusterings, region by region",
    "pivot": "cluster around pivots",
    "refine": "anneal within blocks",
    "certificate": "pack stars for the lower bound",
    "output": "name the clusters and total them",
}


def render(stats: Stats) -> str:
    """The page for a run's stats, as `load_stats` or a Result gives them."""
    require("matplotlib", "jinja2")
    import jinja2
    import matplotlib.style

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "in_bytes", "duration", "visible"):
        environment.filters[name] = getattr(wording, name)
    with matplotlib.style.context("default"):  # whatever the user's matplotlibrc says
        charts, clusters = _charts(stats), _clusters(stats)
    options = itertools.islice((stats.get("options") or {}).items(), MAX_OPTIONS)
    return environment.get_template("report.html").render(
        stats=stats,
        answer=answer(stats),
        description=description(stats),
        notice=INTERRUPTED if stats.get("interrupted") else None,
        charts=charts,
        skew=_skew(stats.get("machine_peaks") or []),
        phases=by_phase(stats),
        meanings=PHASES,
        clusters=clusters,
        record_styles=graphs.RECORD_STYLES,
        pair_styles=graphs.PAIR_STYLES,
        options=[(name, value) for name, value in options if value is not None],
    )


def _template(name: str) -> str:
    return (resources.files("mpc_cc.report") / "templates" / name).read_text("utf-8")


def _charts(stats: Stats) -> dict[str, dict[str, str]]:
    """The plots that apply, each drawn for a wide and for a narrow screen."""
    trace = stats.get("trace") or []
    wanted: list[tuple[Callable[..., Figure], Any, float]] = [
        (plots.cost_by_round, any(record.get("cost") is not None for record in trace), FULL),
        (plots.memory_by_stage, trace, HALF),
        (plots.traffic_by_stage, trace, HALF),
        (plots.machine_skew, stats.get("machine_peaks"), HALF),
        (plots.cluster_sizes, stats.get("cluster_sizes"), HALF),
    ]
    charts = {}
    for plot, applies, width in wanted:
        if applies:
            height = plot(stats).get_figheight()
            charts[plot.__name__] = {
                "wide": _chart(plot, stats, width, height),
                "narrow": _chart(plot, stats, PHONE, height),
            }
    return charts


def _chart(plot: Callable[..., Figure], stats: Stats, width: float, height: float) -> str:
    figure = new_figure(width, height)
    ax = figure.add_subplot()
    plot(stats, ax)
    ax.set_title("", loc="left")  # the page has a heading for it
    return inline_svg(figure, f"{plot.__name__} {width}")


def _clusters(stats: Stats) -> list[dict[str, Any]]:
    """Records are drawn as numbers. Their ids stand in a table, where any script can be set."""
    clusters = graphs.shown_clusters(stats)
    for place, cluster in enumerate(clusters):
        figure = new_figure(3.3, 2.6)
        graphs.draw_cluster(figure.add_subplot(), cluster, numbered=True)
        cluster.update(svg=inline_svg(figure, f"cluster {place}"), caption=graphs.caption(cluster))
    return clusters


def _skew(peaks: list[int]) -> float | None:
    return max(peaks) * len(peaks) / sum(peaks) if len(peaks) > 1 and any(peaks) else None
