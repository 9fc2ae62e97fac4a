"""The clusters that the report shows, with the user's own ids, scores and fields."""

import math
from typing import Any

import numpy as np

from mpc_cc.graph.keys import ranked
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.records import Records
from mpc_cc.mpc.machine import concatenate
from mpc_cc.objective.ladder.summary import Example
from mpc_cc.objective.scores import Objective
from mpc_cc.review.excerpts import Excerpt
from mpc_cc.run.job import Figures
from mpc_cc.run.stats_format import MAX_FIELD_LENGTH, MAX_FIELDS, shortened


def with_fields(figures: Figures, records: Records) -> Figures:
    """Give the records of the excerpts their other columns of --vertices."""
    if not figures.excerpts:
        return figures
    shown = {v: record for each in figures.excerpts for v, record in each.records.items()}
    keys, places = ranked(concatenate([record.key for record in shown.values()]))
    table = records.fetch(keys)
    if not table.num_columns:
        return figures
    rows = table.select(table.column_names[:MAX_FIELDS]).to_pylist()
    for vertex, place in zip(list(shown), places.tolist()):
        row = rows[place]
        fields = {name: text and shortened(text, MAX_FIELD_LENGTH) for name, text in row.items()}
        shown[vertex] = shown[vertex]._replace(fields=fields)
    excerpts = [
        each._replace(records={vertex: shown[vertex] for vertex in each.records})
        for each in figures.excerpts
    ]
    return figures._replace(excerpts=excerpts)


def stored_excerpts(figures: Figures, ids: IdCodec, uncertain: bool) -> list[Any] | None:
    """As the stats hold them: the uncertain clusters, or the others."""
    if figures.excerpts is None:
        return None
    chosen = [each for each in figures.excerpts if each.is_uncertain == uncertain]
    return [_stored(each, ids, figures.objective) for each in chosen]


def stored_ladder(figures: Figures, ids: IdCodec) -> dict[str, Any] | None:
    if (ladder := figures.ladder) is None:
        return None

    def stored(pair: Example) -> dict[str, Any]:
        src, dst = (_text(ids.to_python(key)[0], ids) for key in pair[:2])
        return {"src": src, "dst": dst, "score": pair.score}

    return {
        "levels": ladder.rows,
        "suggested": ladder.suggested,
        "sampled_share": ladder.share,
        "looser": list(map(stored, ladder.looser)),
        "stricter": list(map(stored, ladder.stricter)),
    }


def _stored(excerpt: Excerpt, ids: IdCodec, objective: Objective) -> dict[str, Any]:
    places = {vertex: place for place, vertex in enumerate(excerpt.records)}
    records = [
        {
            "id": _text(ids.to_python(record.key)[0], ids),
            "inside": record.label == excerpt.label,
            "lead": _known(record.lead),
            "fields": record.fields,
        }
        for record in excerpt.records.values()
    ]
    title = (excerpt.title or "").replace("\0", ": ")
    pairs = excerpt.pairs
    scores = objective.scores(np.array([scored for _, scored in pairs.values()])).round(6).tolist()
    return {
        "cluster_id": title or records[places[excerpt.label]]["id"],
        "size": excerpt.size,
        "lead": _known(excerpt.lead),
        "records": records,
        "pairs": [[places[u], places[v], pairs[u, v][0] / objective.scale] for u, v in pairs],
        "scores": None if objective.coverage == "buckets" else scores,
    }


def _known(lead: float) -> float | None:
    return lead if math.isfinite(lead) else None


def _text(value: Any, ids: IdCodec) -> str:
    return ": ".join(map(str, value)) if ids.has_sources else str(value)
