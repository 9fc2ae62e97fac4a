"""How the input was understood, in one line."""

from typing import Any

from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.pairs import shown

_MEANINGS = {
    Kind.SIMILARITY: "higher is more alike",
    Kind.PROBABILITY: "the probability of a match",
    Kind.DISTANCE: "lower is more alike",
}


class Reading(str):
    """The notice that says so. The stats keep its facts."""

    facts: dict[str, Any]


def reading_of(columns: Columns | None, kind: Kind, first_row: list[Any]) -> Reading:
    def label(position: int) -> str:
        return (columns and columns.heading.names[position]) or f"column {position + 1}"

    ids = [label(end) for end in dict.fromkeys(columns.id_columns.pair if columns else (0, 1))]
    buckets = [label(position) for position in columns.buckets] if columns else []
    score = label(columns.score) if columns and columns.score is not None else None
    meaning = f"score {score} ({_MEANINGS[kind]})" if kind in _MEANINGS else "no score"
    if buckets:
        meaning, first_row = f"buckets {', '.join(buckets)}", first_row[:1]
    lists = " (listed)" if columns and columns.spread else ""
    row = ", ".join(shown(cell) if isinstance(cell, str) else f"{cell:g}" for cell in first_row)
    reading = Reading(f"read ids {' and '.join(ids)}{lists}, {meaning}; first row: {row}")
    reading.facts = {
        "summary": str(reading),
        "ids": ids,
        "buckets": buckets,
        "score": score,
        "direction": score and ("lower" if kind == Kind.DISTANCE else "higher"),
        "first_row": first_row,
    }
    return reading
