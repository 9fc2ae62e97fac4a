"""The tables that a run can make beside its clusters. `run/job.py` says what computes each."""

from typing import Literal, NamedTuple

from mpc_cc.spelling import option

TableName = Literal[
    "deduplicated",
    "annotated",
    "clusters",
    "records",
    "overruled",
    "questions",
    "changes",
    "ladder",
]


class Table(NamedTuple):
    flag: str  # of the command that writes it to a file, with underscores
    help: str
    keywords: tuple[str, ...] = ()  # of `cluster`, any of which makes it; or it is always made
    of_records: bool = False  # it holds the user's own records, so no text in it is changed
    everyday: bool = False  # whether the short help shows its flag


NO_LADDER = (
    "this run has no ladder. Similarities, distances and buckets have one unless a threshold or a "
    f"coverage is given. For other scores, pass {option('level', 'auto')}"
)

TABLES: dict[TableName, Table] = {
    "deduplicated": Table(
        "deduplicated",
        "one record of each cluster, with its own columns",
        of_records=True,
        everyday=True,
    ),
    "annotated": Table(
        "annotated",
        "every record, with cluster_id, cluster_size and keep",
        of_records=True,
        everyday=True,
    ),
    "questions": Table(
        "questions",
        "the pairs most worth judging, best first. Filled in, it is a file of labels",
        ("review", "questions"),
        everyday=True,
    ),
    "clusters": Table(
        "review_clusters", "each cluster's size, density and disagreements", ("review",)
    ),
    "records": Table("review_records", "each record's margin and runner-up cluster", ("review",)),
    "overruled": Table("review_pairs", "the pairs that were overruled", ("review",)),
    "ladder": Table("ladder", "the clusters that each level would give", everyday=True),
    "changes": Table(
        "changes", f"with {option('keep_ids', True)}, what became of the earlier ids", ("keep_ids",)
    ),
}

RECORD_TABLES = frozenset[str](name for name, table in TABLES.items() if table.of_records)

FOR_PEOPLE = TABLES.keys() - RECORD_TABLES
"""In CSV, text of these that a spreadsheet would run is defused."""
