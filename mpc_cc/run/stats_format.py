"""What the writer and the readers of the stats agree on."""

from typing import Any, TypedDict

from mpc_cc.options.running import EngineName

FORMAT_VERSION = 1
MAX_FIELDS, MAX_FIELD_LENGTH = 12, 200  # of a record that the stats hold


class Stats(TypedDict):
    """docs/outputs.md explains each key. One that does not apply is None."""

    format_version: int
    input: str | None
    reading: dict[str, Any] | None
    engine: EngineName
    options: dict[str, Any]
    objective: dict[str, Any]
    ladder: dict[str, Any] | None
    threshold_fit: dict[str, Any] | None
    schedule: dict[str, Any] | None
    vertices: int
    edges: int | None
    clusters: int
    largest_cluster: int
    components: dict[str, int] | None
    cost: float | None
    estimated_cost: float | None
    lower_bound: float | None
    proven_share: float | None
    seconds: float
    interrupted: bool
    rounds: int | None
    shuffles: int | None
    machines: int | None
    peak_machine_bytes: int | None
    machine_peaks: list[int] | None
    queries: int | None
    passes: int | None
    stored_words: int | None
    cluster_sizes: list[list[int]]
    trace: list[dict[str, Any]] | None
    uncertain_clusters: list[dict[str, Any]] | None
    missed_merges: list[dict[str, Any]] | None
    large_clusters: list[dict[str, Any]] | None


def shortened(text: str, limit: int) -> str:
    """Without its middle, since ids tend to differ at their ends."""
    if len(text) <= limit:
        return text
    return f"{text[: limit // 2]}\N{HORIZONTAL ELLIPSIS}{text[-((limit - 1) // 2) :]}"
