"""A cluster on the page: a table of its records with their own fields, and a drawing."""

from typing import Any, NamedTuple

from mpc_cc.report.plots import graphs
from mpc_cc.report.plots.canvas import new_figure
from mpc_cc.report.stats import Stats
from mpc_cc.report.svg import inline_svg
from mpc_cc.report.wording import ABSENT
from mpc_cc.run.stats_format import MAX_FIELDS

DRAWING = (2.6, 2.2)  # inches
PREVIEW_FIELDS = 3


class Row(NamedTuple):
    id: str
    role: str  # of graphs.RECORD_STYLES
    lead: float | None
    link: str  # the score of its pair with the first record
    fields: list[str]


class Card(NamedTuple):
    cluster_id: str
    size: int
    lead: float | None
    preview: str  # of the first record, which is the least certain
    link_title: str
    titles: list[str]  # of the fields
    rows: list[Row]  # members first
    hidden: int  # members that are not among the rows
    svg: str | None  # none for a single pair, of which the table says everything
    merge: dict[str, Any] | None  # with the cluster that the records outside belong to


def cards(stats: Stats, key: str) -> list[Card]:
    shown = graphs.shown_clusters(stats, key)
    return [_card(cluster, f"{key} {place}") for place, cluster in enumerate(shown)]


def _card(cluster: dict[str, Any], name: str) -> Card:
    records = cluster["records"]
    fields = [record.get("fields") or {} for record in records]
    titles = _titles(fields)
    # Buckets have no scores, and the first release stored none.
    links = cluster["scores"] or cluster["pairs"]
    rows = [
        Row(
            record["id"],
            record["role"],
            record.get("lead"),
            _score(links.get((0, place))) if place else "",
            cells,
        )
        for place, (record, cells) in enumerate(zip(records, _cells(fields, titles)))
    ]
    members = sum(record["inside"] for record in records)
    size, merge = cluster.get("size") or members, cluster.get("merge")
    return Card(
        cluster_id=cluster["cluster_id"],
        size=size,
        lead=cluster.get("lead"),
        preview=", ".join([text for text in rows[0].fields if text][:PREVIEW_FIELDS]),
        link_title="Score with 1" if cluster["scores"] else "Weight with 1",
        titles=titles,
        rows=rows,
        hidden=max(size - members + (merge["size"] + members - len(records) if merge else 0), 0),
        svg=_drawing(cluster, name) if len(records) > 2 else None,
        merge=merge,
    )


class Examples(NamedTuple):
    """Pairs between two levels of the ladder, with two rows each."""

    titles: list[str]
    pairs: list[tuple[str, list[tuple[str, list[str]]]]]  # a score, and two ids with their fields


def examples(stats: Stats, key: str) -> Examples:
    listed = (stats["ladder"] or {}).get(key, [])[: graphs.MAX_CLUSTERS]
    ends = [[own or {} for own in pair.get("fields") or (None, None)] for pair in listed]
    titles = _titles([own for both in ends for own in both])
    pairs = [
        (_score(pair["score"]), list(zip((pair["src"], pair["dst"]), _cells(both, titles))))
        for pair, both in zip(listed, ends)
    ]
    return Examples(titles, pairs)


def _titles(fields: list[dict[str, Any]]) -> list[str]:
    titles = dict.fromkeys(title for own in fields for title in own)
    return [title for title in titles if any(own.get(title) for own in fields)][:MAX_FIELDS]


def _cells(fields: list[dict[str, Any]], titles: list[str]) -> list[list[str]]:
    return [[own.get(title) or "" for title in titles] for own in fields]


def _drawing(cluster: dict[str, Any], name: str) -> str:
    figure = new_figure(*DRAWING)
    graphs.draw_cluster(figure.add_subplot(), cluster, numbered=True)
    return inline_svg(figure, name)


def _score(value: float | None) -> str:
    return ABSENT if value is None else f"{round(value, 4) or value:.6g}"
