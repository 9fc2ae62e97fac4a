"""The types of `mpc_cc.cluster` and its result, for editors and type checkers."""

import os
from typing import Any, Literal, TypedDict

from mpc_cc.options.running import EngineName, FlipsName
from mpc_cc.options.search import Contest

Path = str | os.PathLike[str]
Column = str | int
"""A name, or a position from 1."""

Table = Any
"""A path, or a pandas, polars, Arrow or Spark frame."""


class Tuning(TypedDict, total=False):
    """The paper's parameters, and what is detected of a text file."""

    epsilon: float
    agreement: float
    lightness: float
    pivot_rate: float
    sample_size: int
    contest: Contest
    gamma: float
    gamma_prime: float
    trials: int
    search_rounds: int
    flip_rounds: int
    flips: FlipsName
    iterations: int
    beta: float
    eta: int
    header: bool
    delimiter: str
    encoding: str
    decimal: Literal[".", ","]
    no_partner: str | int
    unchecked: bool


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
