"""Every option of a run, other than how to read the input."""

import re
from dataclasses import dataclass
from math import inf
from typing import Any, Literal, get_args

from mpc_cc.errors import InputError
from mpc_cc.options.declaring import Group, check_declared, declare
from mpc_cc.options.search import SearchOptions, parameter
from mpc_cc.spelling import either, option

MpcAlgorithm = Literal["flip", "iterated", "local-search", "pivot"]
SamplingAlgorithm = Literal["sublinear", "streaming"]
Algorithm = Literal[MpcAlgorithm, "sequential", SamplingAlgorithm]
Refine = Literal["off", "quick", "standard", "thorough"]
EngineName = Literal["embedded", "spark"]
FlipsName = Literal["none", "once", "iterated"]

MPC_ALGORITHMS, SAMPLING_ALGORITHMS = get_args(MpcAlgorithm), get_args(SamplingAlgorithm)
MAX_MACHINES = 65_536
EXACT_SECONDS = 60.0

_FLIPS_OF = {"flip": "once", "iterated": "iterated", "local-search": "none", "pivot": "none"}


@dataclass(frozen=True)
class Options(SearchOptions):
    """Checked on construction, where `refine` and `flips` get the algorithm's defaults."""

    algorithm: str = declare(
        "flip",
        Group.EFFORT,
        "flip: the paper's local search, flip and local search. iterated: several flips. "
        "local-search: no flip. pivot: the classic baseline. sequential, sublinear, streaming: "
        "the paper's other models, on one machine",
        "NAME",
        choices=get_args(Algorithm),
    )
    refine: str = declare(
        "",
        Group.EFFORT,
        "the effort after the search: off; quick, one descent; standard (default); or thorough, "
        "about 20 times that",
        "EFFORT",
        choices=get_args(Refine),
    )
    time_limit: float | None = declare(
        None,
        Group.EFFORT,
        "keep improving for about this many seconds",
        "S",
        kind=float,
        limits=(0, inf),
        everyday=True,
    )
    certify: bool = declare(
        False, Group.EFFORT, "also prove a lower bound on the optimum", everyday=True
    )
    exact: bool = declare(
        False, Group.EFFORT, f"look for a proven optimum until {option('time_limit')}, or for 60 s"
    )
    engine: str = declare(
        "embedded",
        Group.MACHINES,
        f"embedded, or spark, which {either('spark-submit', 'a Spark frame')} implies",
        "NAME",
        choices=get_args(EngineName),
    )
    machines: int | None = declare(
        None,
        Group.MACHINES,
        "the number of blocks (default: by the size of the input)",
        "N",
        kind=int,
        limits=(1, MAX_MACHINES),
    )
    machine_memory: int | None = declare(
        None,
        Group.MACHINES,
        "the most that a machine may hold in a round, such as 256MB",
        "SIZE",
        everyday=True,
    )
    checkpoint: str | None = declare(
        None, Group.MACHINES, "save progress there, and resume from it", "DIR", everyday=True
    )
    scratch: str | None = declare(
        None,
        Group.MACHINES,
        "on Spark Connect: a folder, or table:NAME, for work that executors may not store",
        "PLACE",
    )
    flips: str = declare(
        "",
        Group.PAPER,
        "for sequential, sublinear and streaming: none, once (default) or iterated",
        "HOW",
        choices=get_args(FlipsName),
    )
    iterations: int = parameter(2, f"of {option('algorithm', 'iterated')}", int, 1, inf)
    beta: float = parameter(0.5, "the weight that an iterated flip adds", float, 0, 1)
    eta: int = parameter(4, "the parts of the sequential GenerateCluster", int, 1, 64)

    def __post_init__(self) -> None:
        sampling = self.algorithm in SAMPLING_ALGORITHMS
        self._set("refine", self.refine or ("off" if sampling else "standard"))
        self._set("flips", self.flips or _FLIPS_OF.get(self.algorithm, "once"))
        check_declared(self)
        if self.machine_memory is not None:
            self._set("machine_memory", parse_size(self.machine_memory))
        for name in ("checkpoint", "scratch"):
            if getattr(self, name) is not None:
                self._set(name, str(getattr(self, name)))
        self._set("exact", bool(self.exact))
        self._set("certify", bool(self.certify) or self.exact)
        self._check_combination()

    @property
    def seconds(self) -> float | None:
        """The time that the whole run may take."""
        return EXACT_SECONDS if self.exact and self.time_limit is None else self.time_limit

    @property
    def refines_until_time_is_up(self) -> bool:
        """Under --exact, the time limit is for the proof instead."""
        return self.time_limit is not None and not self.exact

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_combination(self) -> None:
        algorithm = option("algorithm", self.algorithm)
        if self.algorithm in MPC_ALGORITHMS:
            if self.flips != _FLIPS_OF[self.algorithm]:
                raise InputError(
                    f"{algorithm} sets its own flips; {option('flips')} is for the sequential, "
                    "sublinear and streaming algorithms"
                )
            return
        if self.engine == "spark":
            raise InputError(
                f"{algorithm} runs on the embedded engine only, not on Spark. Use mpc-cc cluster, "
                f"or one of {', '.join(MPC_ALGORITHMS)}"
            )
        refused: dict[str, Any] = {
            "machines": (self.machines or 1) > 1,
            "machine_memory": self.machine_memory,
        }
        if self.algorithm in SAMPLING_ALGORITHMS:
            refused |= {"exact": self.exact, "certify": self.certify, "checkpoint": self.checkpoint}
            refused["refine"] = self.refine != "off"
        for name, given in refused.items():
            if given:
                reason = "runs on one machine" if "machine" in name else "never holds the graph"
                raise InputError(f"{algorithm} {reason}, so {option(name)} does not apply")


def parse_size(size: Any) -> int:
    """Bytes, from a number or a text such as 256MB. As in Spark, 1 KB is 1024 bytes."""
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*", str(size).lower())
    if not match:
        raise InputError(
            f"{option('machine_memory')} must be a size such as 256MB or 2GB, not {size!r}"
        )
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))
