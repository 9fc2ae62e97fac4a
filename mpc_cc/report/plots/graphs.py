"""The least certain clusters, each drawn as a small graph with its outside neighbours."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mpc_cc.report.plots import canvas
from mpc_cc.report.plots.canvas import BLUE, INK, MUTED, ORANGE, RED, TEXT
from mpc_cc.report.plots.layout import positions
from mpc_cc.report.stats import Stats
from mpc_cc.report.wording import counted, number

Cluster = dict[str, Any]

MAX_CLUSTERS = 12
MAX_RECORDS = 40
COLUMNS = 3
MAX_NAMES = 10  # more ids would hide one another

RECORD_STYLES: dict[str, dict[str, Any]] = {
    "least certain": {"markerfacecolor": ORANGE, "markeredgecolor": ORANGE},
    "member": {"markerfacecolor": BLUE, "markeredgecolor": BLUE},
    "outside": {"markerfacecolor": "white", "markeredgecolor": MUTED},
}
# From the back of a drawing to its front.
PAIR_STYLES: dict[str, dict[str, Any]] = {
    "repels, cut": {"color": "#ecc4c7", "linestyle": "--"},
    "attracts, cut": {"color": "#7d8996", "linestyle": "-"},
    "attracts, joined": {"color": "#5b93cf", "linestyle": "-"},
    "repels, joined": {"color": RED, "linestyle": "--"},
}


def uncertain_clusters(stats: Stats, ax: Axes | None = None) -> Figure:
    """A grid of the least certain clusters. Given `ax`, only the first of them."""
    clusters = shown_clusters(stats)
    if not clusters:
        ax = canvas.prepare(ax, "Least certain clusters", 1.2, grid="x")
        return canvas.nothing(ax, "This run lists no uncertain clusters.")
    if ax is not None:
        axes = [ax]
    else:
        rows, columns = -(-len(clusters) // COLUMNS), min(len(clusters), COLUMNS)
        figure = canvas.new_figure(max(3.3 * columns, 5), 3 * rows + 0.5)
        axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(clusters))]
        _legend(figure, 7 if columns == COLUMNS else 3)
    for ax, cluster in zip(axes, clusters):
        title = f"Cluster {canvas.drawable(cluster['cluster_id'], 24)}\n{_caption(cluster)}"
        ax.set_title(title, fontsize=TEXT, color=INK, parse_math=False)
        draw_cluster(ax, cluster, numbered=False)
    return canvas.figure_of(axes[0])


def shown_clusters(stats: Stats, key: str = "uncertain_clusters") -> list[Cluster]:
    """The listed clusters, cut to what can be drawn, with the least certain members first."""
    return [_shown(cluster) for cluster in (stats.get(key) or [])[:MAX_CLUSTERS]]


def _shown(cluster: Cluster) -> Cluster:
    """Each record gets its `role`, and `pairs` and `scores` become dicts by the two places."""
    listed = cluster["records"]
    leads = np.array([record.get("lead") for record in listed], float)  # NaN for null
    outside = np.array([not record["inside"] for record in listed], bool)
    merge = cluster.get("merge")  # Its sides begin with the strongest pair between them.
    ranks = ~np.isin(np.arange(len(listed)), merge["link"]) if merge else leads
    order = np.lexsort((ranks, outside))[:MAX_RECORDS]
    least = np.nan if merge else leads[order[0]]
    records = [{**listed[old], "role": _role(listed[old], least)} for old in order]
    places = {old: new for new, old in enumerate(order.tolist())}
    pairs, scores = {}, {}
    for row, (i, j, weight) in enumerate(cluster.get("pairs") or ()):
        if i != j and i in places and j in places:
            pair = min(places[i], places[j]), max(places[i], places[j])
            pairs[pair] = weight
            if cluster.get("scores"):
                scores[pair] = cluster["scores"][row]
    return {**cluster, "records": records, "pairs": pairs, "scores": scores}


def _caption(cluster: Cluster) -> str:
    drawn = sum(record["inside"] for record in cluster["records"])
    size = cluster.get("size") or drawn
    part = f" ({drawn} drawn)" if drawn < size else ""
    return f"{counted(size, 'record')}{part}, lead {number(cluster.get('lead'))}"


def draw_cluster(ax: Axes, cluster: Cluster, numbered: bool) -> None:
    """Draw one of `shown_clusters`. Records bear their ids, or their numbers counted from 1."""
    records, pairs = cluster["records"], cluster["pairs"]
    lengths = np.full((len(records), len(records)), np.inf)
    inside = np.array([record["inside"] for record in records], bool)
    lengths[np.ix_(inside, inside)] = 1.6  # members stay together, whatever links them
    for (i, j), weight in pairs.items():
        length = (1 if inside[i] and inside[j] else 1.5) if weight > 0 else 2
        lengths[i, j] = lengths[j, i] = length
    points = positions(lengths)
    _draw_pairs(ax, points, inside, pairs)
    # In a crowd, only the records on the fringe have room for their ids.
    fringe = [place for place, record in enumerate(records) if record["role"] != "member"]
    named = range(len(records)) if len(records) <= MAX_NAMES else fringe[:MAX_NAMES]
    for place, (record, point) in enumerate(zip(records, points)):
        style = RECORD_STYLES[record["role"]]
        ax.plot(*point, "o", markersize=16 if numbered else 9, **style)
        if numbered:
            colour = "white" if record["inside"] else INK
            ax.annotate(
                str(place + 1), point, ha="center", va="center_baseline", size=TEXT, color=colour
            )
        elif place in named:
            ax.annotate(
                canvas.drawable(record["id"], 14),
                point,
                (0, -7),
                textcoords="offset points",
                ha="center",
                va="top",
                fontsize=TEXT - 2,
                color=INK,
                parse_math=False,
                bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
            )
    reach = 1.13 if numbered else 1.3
    reach *= 1.4 if len(records) <= 4 else 1
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    ax.set_axis_off()


def _role(record: dict[str, Any], least: float) -> str:
    if not record["inside"]:
        return "outside"
    return "least certain" if record.get("lead") == least else "member"


def _draw_pairs(
    ax: Axes, points: np.ndarray, inside: np.ndarray, pairs: dict[tuple[int, int], float]
) -> None:
    """One path for each style and width, which keeps a page small."""
    strongest = max([1, *map(abs, pairs.values())])
    paths: dict[tuple[int, int], list[Any]] = {}
    for (i, j), weight in pairs.items():
        # Two outside records may or may not share a cluster; the stats do not say.
        if weight != 0 and (inside[i] or inside[j]):
            sign = "attracts" if weight > 0 else "repels"
            fate = "joined" if inside[i] and inside[j] else "cut"
            key = (list(PAIR_STYLES).index(f"{sign}, {fate}"), round(3 * abs(weight) / strongest))
            paths.setdefault(key, []).extend([points[i], points[j], (np.nan, np.nan)])
    thinning = 0.7 if len(pairs) > 80 else 1
    for (kind, strength), path in sorted(paths.items()):
        width = (0.6 + 0.35 * strength) * thinning
        ax.plot(*np.array(path).T, linewidth=width, zorder=1, **list(PAIR_STYLES.values())[kind])


def _legend(figure: Figure, columns: int) -> None:
    handles = [
        Line2D([], [], marker="o", linestyle="", label=name, **style)
        for name, style in RECORD_STYLES.items()
    ]
    handles += [Line2D([], [], label=name, **style) for name, style in PAIR_STYLES.items()]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=TEXT
    )
