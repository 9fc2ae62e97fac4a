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


def cards(stats: Stats, key: str) -> list[Card]:
    shown = graphs.shown_clusters(stats, key)
    return [_card(cluster, f"{key} {place}") for place, cluster in enumerate(shown)]


def _card(cluster: dict[str, Any], name: str) -> Card:
    records = cluster["records"]
    fields = [record.get("fields") or {} for record in records]
    titles = list(dict.fromkeys(title for own in fields for title in own))
    titles = [title for title in titles if any(own.get(title) for own in fields)][:MAX_FIELDS]
    # Buckets have no scores, and the first release stored none.
    links = cluster["scores"] or cluster["pairs"]
    rows = [
        Row(
            record["id"],
            record["role"],
            record.get("lead"),
            _score(links.get((0, place))) if place else "",
            [own.get(title) or "" for title in titles],
        )
        for place, (record, own) in enumerate(zip(records, fields))
    ]
    members = sum(record["inside"] for record in records)
    size = cluster.get("size") or members
    return Card(
        cluster_id=cluster["cluster_id"],
        size=size,
        lead=cluster.get("lead"),
        preview=", ".join([text for text in rows[0].fields if text][:PREVIEW_FIELDS]),
        link_title="Score with 1" if cluster["scores"] else "Weight with 1",
        titles=titles,
        rows=rows,
        hidden=max(size - members, 0),
        svg=_drawing(cluster, name) if len(records) > 2 else None,
    )


def _drawing(cluster: dict[str, Any], name: str) -> str:
    figure = new_figure(*DRAWING)
    graphs.draw_cluster(figure.add_subplot(), cluster, numbered=True)
    return inline_svg(figure, name)


def _score(value: float | None) -> str:
    return ABSENT if value is None else f"{round(value, 4):g}"
