"""The types of `mpc_cc.cluster` and its result, for editors and type checkers."""

import os
from typing import Any, Literal, TypedDict

from mpc_cc.options.running import FlipsName
from mpc_cc.options.search import Contest
from mpc_cc.run.stats_format import Stats as Stats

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
