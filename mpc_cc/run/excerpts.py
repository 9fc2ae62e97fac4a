"""The clusters that the report shows, with the user's own ids, scores and fields."""

import math
from typing import Any

import numpy as np

from mpc_cc.graph.keys import ranked
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.records import Records
from mpc_cc.mpc.machine import concatenate
from mpc_cc.objective.ladder.summary import Example
from mpc_cc.review.excerpts import Excerpt
from mpc_cc.run.job import Figures
from mpc_cc.run.stats_format import MAX_FIELD_LENGTH, MAX_FIELDS, shortened

SECTIONS = ("uncertain_clusters", "large_clusters", "missed_merges")


def with_fields(figures: Figures, records: Records) -> Figures:
    """Fetch the other columns of the few records that the report shows."""
    if figures.excerpts is None:
        return figures
    examples = [*figures.ladder.looser, *figures.ladder.stricter] if figures.ladder else []
    shown = [record.key for each in figures.excerpts for record in each.records.values()]
    shown += [key for pair in examples for key in (pair.src, pair.dst)]
    if not shown:
        return figures
    keys = ranked(concatenate(shown))[0]
    table, ids = records.fetch(keys), records.codec
    rows = table.select(table.column_names[:MAX_FIELDS]).to_pylist()
    fields = {
        _text(record, ids): {
            name: text and shortened(text, MAX_FIELD_LENGTH) for name, text in row.items()
        }
        for record, row in zip(ids.to_python(keys), rows)
    }
    return figures._replace(fields=fields if table.num_columns else None)


def stored_excerpts(figures: Figures, ids: IdCodec) -> dict[str, list[Any] | None]:
    """The keys of the stats that hold excerpts."""
    if figures.excerpts is None:
        return dict.fromkeys(SECTIONS)
    return {
        section: [
            _stored(each, figures, ids) for each in figures.excerpts if each.section == section
        ]
        for section in SECTIONS
    }


def stored_ladder(figures: Figures, ids: IdCodec) -> dict[str, Any] | None:
    if (ladder := figures.ladder) is None:
        return None

    def stored(pair: Example) -> dict[str, Any]:
        src, dst = (_text(ids.to_python(key)[0], ids) for key in pair[:2])
        fields = figures.fields and [figures.fields.get(src), figures.fields.get(dst)]
        return {"src": src, "dst": dst, "score": pair.score, "fields": fields}

    return {
        "levels": ladder.rows,
        "suggested": ladder.suggested,
        "sampled_share": ladder.share,
        "looser": list(map(stored, ladder.looser)),
        "stricter": list(map(stored, ladder.stricter)),
    }


def _stored(excerpt: Excerpt, figures: Figures, ids: IdCodec) -> dict[str, Any]:
    objective, pairs = figures.objective, excerpt.pairs
    names = {v: _text(ids.to_python(record.key)[0], ids) for v, record in excerpt.records.items()}
    places = {vertex: place for place, vertex in enumerate(names)}
    records = [
        {
            "id": names[vertex],
            "inside": record.label == excerpt.label,
            "lead": _known(record.lead),
            "fields": figures.fields and figures.fields[names[vertex]],
        }
        for vertex, record in excerpt.records.items()
    ]

    def cluster(label: int) -> dict[str, Any]:
        title = excerpt.titles[label].replace("\0", ": ") if excerpt.titles else names[label]
        return {"cluster_id": title, "size": excerpt.records[label].size}

    scores = objective.scores(np.array([scored for _, scored in pairs.values()])).round(6).tolist()
    stored = {
        **cluster(excerpt.label),
        "lead": _known(excerpt.lead),
        "records": records,
        "pairs": [[places[u], places[v], pairs[u, v][0] / objective.scale] for u, v in pairs],
        "scores": None if objective.coverage == "buckets" else scores,
    }
    if merge := excerpt.merge:
        link = [places[end] for end in merge.link]
        stored["merge"] = {**cluster(merge.labels[1]), "rise": merge.rise, "link": link}
    return stored


def _known(lead: float) -> float | None:
    return lead if math.isfinite(lead) else None


def _text(value: Any, ids: IdCodec) -> str:
    return ": ".join(map(str, value)) if ids.has_sources else str(value)
