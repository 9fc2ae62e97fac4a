"""Every option of a run, other than how to read the input."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.options.search import CONTESTS, SearchOptions

MPC_ALGORITHMS = ("flip", "iterated", "local-search", "pivot")
SAMPLING_ALGORITHMS = ("sublinear", "streaming")
CHOICES: dict[str, tuple[str, ...]] = {
    "algorithm": (*MPC_ALGORITHMS, "sequential", *SAMPLING_ALGORITHMS),
    "refine": ("off", "quick", "standard", "thorough"),
    "engine": ("embedded", "spark"),
    "flips": ("none", "once", "iterated"),
    "contest": CONTESTS,
}
MAX_MACHINES = 65_536
EXACT_SECONDS = 60.0

_FLIPS_OF = {"flip": "once", "iterated": "iterated", "local-search": "none", "pivot": "none"}
_RANGES: dict[str, tuple[type, float, float]] = {
    "seed": (int, -math.inf, math.inf),
    "time_limit": (float, 0, math.inf),
    "machines": (int, 1, MAX_MACHINES),
    "iterations": (int, 1, math.inf),
    "beta": (float, 0, 1),
    "eta": (int, 1, 64),
    "epsilon": (float, 0, 1),
    "agreement": (float, 0, 1),
    "lightness": (float, 0, 1),
    "pivot_rate": (float, 1e-12, math.inf),
    "sample_size": (int, 2, 64),
    "gamma": (float, 0, 1),
    "gamma_prime": (float, 0, 1),
    "trials": (int, 1, 256),
    "search_rounds": (int, 0, math.inf),
    "flip_rounds": (int, 0, math.inf),
}


@dataclass(frozen=True)
class Options(SearchOptions):
    """Checked on construction, where `refine` and `flips` get the algorithm's defaults."""

    algorithm: str = "flip"
    refine: str = ""
    time_limit: float | None = None
    engine: str = "embedded"
    machines: int | None = None
    machine_memory: int | None = None
    checkpoint: str | None = None
    certify: bool = False
    exact: bool = False
    flips: str = ""
    iterations: int = 2
    beta: float = 0.5
    eta: int = 4

    def __post_init__(self) -> None:
        sampling = self.algorithm in SAMPLING_ALGORITHMS
        self._set("refine", self.refine or ("off" if sampling else "standard"))
        self._set("flips", self.flips or _FLIPS_OF.get(self.algorithm, "once"))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{flag(name)} must be one of {', '.join(choices)}, not {getattr(self, name)!r}"
                )
        for name, limits in _RANGES.items():
            if getattr(self, name) is not None:
                self._set(name, _checked_number(name, getattr(self, name), *limits))
        if self.machine_memory is not None:
            self._set("machine_memory", parse_size(self.machine_memory))
        if self.checkpoint is not None:
            self._set("checkpoint", str(self.checkpoint))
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
        algorithm = f"--algorithm {self.algorithm}"
        if self.algorithm in MPC_ALGORITHMS:
            if self.flips != _FLIPS_OF[self.algorithm]:
                raise InputError(
                    f"{algorithm} sets its own flips; --flips is for the sequential, sublinear "
                    "and streaming algorithms"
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
                raise InputError(f"{algorithm} {reason}, so {flag(name)} does not apply")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_size(size: Any) -> int:
    """Bytes, from a number or a text such as 256MB. As in Spark, 1 KB is 1024 bytes."""
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*", str(size).lower())
    if not match:
        raise InputError(f"--machine-memory must be a size such as 256MB or 2GB, not {size!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def _checked_number(name: str, value: Any, kind: type, low: float, high: float) -> Any:
    wanted = numbers.Integral if kind is int else numbers.Real
    if isinstance(value, wanted) and low <= kind(value) <= high and abs(value) != math.inf:
        return kind(value)
    limits = f" from {low:g} to {high:g}" if high < math.inf else f", at least {low:g}"
    noun = "a whole number" if kind is int else "a number"
    raise InputError(f"{flag(name)} must be {noun}{limits * (low > -math.inf)}, not {value!r}")
