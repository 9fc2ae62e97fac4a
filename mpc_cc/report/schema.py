"""The parts of the stats that the report reads, and their types. Other keys are let through."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from mpc_cc.report.wording import visible

# The limits shut out NaN and infinity, which Python's JSON reader accepts.
Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Amount = Annotated[float, Meta(ge=0, le=1e30)]
Number = Annotated[float, Meta(ge=-1e30, le=1e30)]
Fields = dict[str, str | None]


class Record(Struct):
    id: str
    inside: bool
    lead: Number | None = None
    fields: Fields | None = None


class Merge(Struct):
    cluster_id: str
    size: Count
    rise: Number
    link: tuple[Count, Count]


class Cluster(Struct):
    cluster_id: str
    records: Annotated[list[Record], Meta(min_length=1)]
    size: Count | None = None
    lead: Number | None = None
    pairs: list[tuple[Count, Count, Number]] | None = None
    scores: list[Number] | None = None
    merge: Merge | None = None

    def __post_init__(self) -> None:
        pairs = self.pairs or []
        if any(max(one, other) >= len(self.records) for one, other, _ in pairs):
            raise ValueError("A pair names a record that is not listed")
        if self.scores is not None and len(self.scores) != len(pairs):
            raise ValueError("Expected a score for each pair")


class Round(Struct):
    stage: str
    bytes_sent: Amount | None = None
    peak_machine_bytes: Amount | None = None
    mean_machine_bytes: Amount | None = None
    seconds: Amount | None = None
    cost: Number | None = None


class Options(Struct):
    algorithm: str | None = None
    refine: str | None = None
    machine_memory: Amount | None = None
    threshold: Number | None = None


class Objective(Struct):
    coverage: Literal["complete", "blocked", "nearest", "buckets"]
    threshold: Number
    missing: Number
    reason: str | None
    level: Count | None = None
    clarity: Number | None = None
    reach: float | None = None
    certain: float | None = None

    def __post_init__(self) -> None:
        if self.level is not None and None in (self.clarity, self.reach, self.certain):
            raise ValueError("Expected clarity, reach and certain beside a level")


class Components(Struct):
    total: Count
    largest: Count
    split: Count


class Level(Struct):
    level: Count
    clusters: Count
    largest_cluster: Count
    chosen: bool


class Example(Struct):
    src: str
    dst: str
    score: float
    fields: tuple[Fields | None, Fields | None] | None = None


class Ladder(Struct):
    levels: Annotated[list[Level], Meta(min_length=1, max_length=256)]
    suggested: Count
    sampled_share: Amount
    looser: list[Example]
    stricter: list[Example]


class Reading(Struct):
    summary: str


class Fit(Struct):
    answers: Count = 0


class Stats(Struct):
    input: str | None = None
    engine: str | None = None
    options: Options | None = None
    objective: Objective | None = None
    vertices: Count | None = None
    edges: Count | None = None
    clusters: Count | None = None
    largest_cluster: Count | None = None
    components: Components | None = None
    cost: Amount | None = None
    estimated_cost: Number | None = None
    lower_bound: Amount | None = None
    proven_share: Amount | None = None
    seconds: Amount | None = None
    interrupted: bool | None = None
    rounds: Count | None = None
    shuffles: Count | None = None
    machines: Count | None = None
    peak_machine_bytes: Amount | None = None
    machine_peaks: list[Amount] | None = None
    queries: Count | None = None
    passes: Count | None = None
    stored_words: Count | None = None
    cluster_sizes: list[tuple[Count, Count]] | None = None
    trace: list[Round] | None = None
    uncertain_clusters: list[Cluster] | None = None
    large_clusters: list[Cluster] | None = None
    missed_merges: list[Cluster] | None = None
    ladder: Ladder | None = None
    threshold_fit: Fit | None = None
    reading: Reading | None = None


def fault(stats: dict[str, Any]) -> str | None:
    """What is wrong with them, and where."""
    try:
        msgspec.convert(stats, Stats)
    except (msgspec.ValidationError, UnicodeError) as error:
        return visible(error)
    return None
