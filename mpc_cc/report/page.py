"""The report: one page that needs no network and runs no script."""

import itertools
from collections.abc import Callable
from importlib import resources
from typing import NamedTuple

from mpc_cc.report import outcome, plots, summary, wording
from mpc_cc.report.cards import cards, examples
from mpc_cc.report.extra import importing_the_extra
from mpc_cc.report.plots import graphs
from mpc_cc.report.plots.canvas import new_figure
from mpc_cc.report.stats import Stats, with_nulls
from mpc_cc.report.svg import inline_svg
from mpc_cc.report.trace import by_phase
from mpc_cc.spelling import as_flags

with importing_the_extra():
    import jinja2
    import matplotlib.style
    from matplotlib.figure import Figure

WIDE, NARROW = 8.4, 3.7  # inches; the style sheet shows the width that fits
MAX_OPTIONS = 100

PHASES = {
    "load": "read the pairs, number the ids and build the blocks",
    "ladder": "choose a level, and weigh the pairs for it",
    "precluster": "find groups that plainly belong together",
    "search": "search for better clusters",
    "flip": "search again, with cut pairs weighing more",
    "compare": "keep the cheaper of two clusterings, region by region",
    "pivot": "cluster around pivots",
    "refine": "improve the clusters within each machine",
    "obey": "make the clusters obey --labels and --one-per",
    "review": "gather a sample, to fit the threshold or choose questions",
    "certificate": "prove a lower bound",
    "output": "name the clusters and total them",
}


class Comparison(NamedTuple):
    title: str
    ours: int | None
    components: int | None


def render(stats: Stats) -> str:
    """The page for a run's stats, as `load_stats` or a Result gives them."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "counted", "in_bytes", "duration", "sentence", "visible"):
        environment.filters[name] = getattr(wording, name)
    environment.filters["as_flags"] = as_flags
    stats = with_nulls(stats)
    with matplotlib.style.context("default"):  # whatever the user's matplotlibrc says
        charts = _charts(stats)
        uncertain, large = cards(stats, "uncertain_clusters"), cards(stats, "large_clusters")
        merges = cards(stats, "missed_merges")
    warnings = [summary.INTERRUPTED] * bool(stats["interrupted"]) + outcome.warnings(stats)
    options = itertools.islice((stats["options"] or {}).items(), MAX_OPTIONS)
    return environment.get_template("report.html").render(
        stats=stats,
        size=summary.size(stats),
        warnings=warnings,
        comparisons=_comparisons(stats),
        facts=[summary.cost(stats), summary.distance(stats)],
        assumptions=outcome.assumptions(stats),
        uncertain=uncertain,
        large=large,
        merges=merges,
        examples={key: examples(stats, key) for key in ("looser", "stricter")},
        record_styles=graphs.RECORD_STYLES,
        pair_styles=graphs.PAIR_STYLES,
        charts=charts,
        run=summary.run_sentences(stats),
        phases=by_phase(stats),
        meanings=PHASES,
        options=[(name, value) for name, value in options if value is not None],
    )


def _template(name: str) -> str:
    return (resources.files("mpc_cc.report") / "templates" / name).read_text("utf-8")


def _comparisons(stats: Stats) -> list[Comparison]:
    components = stats["components"] or {}
    return [
        Comparison("Clusters", stats["clusters"], components.get("total")),
        Comparison("Records in the largest", stats["largest_cluster"], components.get("largest")),
    ]


def _charts(stats: Stats) -> dict[str, dict[str, str]]:
    """The plots that have something to show, each drawn for a wide and for a narrow screen."""
    costs = {record.get("cost") for record in stats["trace"] or ()} - {None}
    wanted = {plots.cluster_sizes: stats["cluster_sizes"] or (), plots.cost_by_round: costs}
    wanted[plots.ladder] = stats["ladder"]["levels"] if stats["ladder"] and stats["edges"] else ()
    charts = {}
    for plot, values in wanted.items():
        if len(values) > 1:
            height = plot(stats).get_figheight()
            charts[plot.__name__] = {
                "wide": _chart(plot, stats, WIDE, height),
                "narrow": _chart(plot, stats, NARROW, height),
            }
    return charts


def _chart(plot: Callable[..., Figure], stats: Stats, width: float, height: float) -> str:
    figure = new_figure(width, height)
    ax = figure.add_subplot()
    plot(stats, ax)
    ax.set_title("", loc="left")  # the page has a heading for it
    return inline_svg(figure, f"{plot.__name__} {width}")
