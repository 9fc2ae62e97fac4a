"""The clusters that the report shows, with the user's own ids, scores and fields."""

import math
from typing import Any

import numpy as np

from mpc_cc.graph.keys import ranked
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.records import Records
from mpc_cc.mpc.machine import concatenate
from mpc_cc.objective.ladder.summary import Example, Ladder
from mpc_cc.objective.scores import Objective
from mpc_cc.review.excerpts import Excerpt
from mpc_cc.run.job import Figures
from mpc_cc.run.stats_format import MAX_FIELD_LENGTH, MAX_FIELDS, shortened

SECTIONS = ("uncertain_clusters", "large_clusters", "missed_merges")


class _Shown:
    """The few records that the stats name. Their other columns are fetched at once."""

    def __init__(self, records: Records, wanted: list[Keys]) -> None:
        self._ids, self.fields = records.codec, dict[str, dict[str, str | None]]()
        if not wanted:
            return
        keys = ranked(concatenate(wanted))[0]
        table = records.fetch(keys)
        rows = table.select(table.column_names[:MAX_FIELDS]).to_pylist()
        for record, row in zip(self._ids.to_python(keys), rows if table.num_columns else ()):
            self.fields[_text(record, self._ids)] = {
                name: text and shortened(text, MAX_FIELD_LENGTH) for name, text in row.items()
            }

    def name(self, key: Keys) -> str:
        return _text(self._ids.to_python(key)[0], self._ids)


def named_stats(figures: Figures, records: Records) -> dict[str, Any]:
    """The job's stats, with the keys that name records. Only a run for a report has fields."""
    stats, objective, excerpts, ladder = figures
    wanted = [record.key for each in excerpts or () for record in each.records.values()]
    if ladder and excerpts is not None:
        wanted += [key for pair in (*ladder.looser, *ladder.stricter) for key in pair[:2]]
    shown = _Shown(records, wanted)
    sections: dict[str, list[Any]] = {} if excerpts is None else {name: [] for name in SECTIONS}
    for excerpt in excerpts or ():
        sections[excerpt.section].append(_stored(excerpt, objective, shown))
    return {**stats, **sections, "ladder": ladder and _stored_ladder(ladder, shown)}


def _stored_ladder(ladder: Ladder, shown: _Shown) -> dict[str, Any]:
    def stored(pair: Example) -> dict[str, Any]:
        src, dst = shown.name(pair.src), shown.name(pair.dst)
        fields = [shown.fields[src], shown.fields[dst]] if shown.fields else None
        return {"src": src, "dst": dst, "score": pair.score, "fields": fields}

    return {
        "levels": ladder.rows,
        "suggested": ladder.suggested,
        "sampled_share": ladder.share,
        "looser": list(map(stored, ladder.looser)),
        "stricter": list(map(stored, ladder.stricter)),
    }


def _stored(excerpt: Excerpt, objective: Objective, shown: _Shown) -> dict[str, Any]:
    pairs = excerpt.pairs
    names = {vertex: shown.name(record.key) for vertex, record in excerpt.records.items()}
    places = {vertex: place for place, vertex in enumerate(names)}
    records = [
        {
            "id": names[vertex],
            "inside": record.label == excerpt.label,
            "lead": _known(record.lead),
            "fields": shown.fields.get(names[vertex]),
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
