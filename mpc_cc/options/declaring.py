"""How an option is declared: as a field of a dataclass, with all that is said of it."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.spelling import option


class Group(Enum):
    """The headings of the help and of the reference page, in their order."""

    MEANING = "what the rows mean"
    RECORDS = "which records there are"
    FORM = "the file's form, if it is not detected"
    KNOWLEDGE = "using what you know"
    OUTPUTS = "what to write"
    EFFORT = "effort and proof"
    MACHINES = "machines"
    PAPER = "the paper's parameters"


@dataclass(frozen=True)
class Declaration:
    group: Group
    help: str  # It may refer to other options, with `spelling.option`.
    takes: str | None = None  # the name of its value in the help; a switch has none
    kind: Callable[[str], Any] = str  # turns a flag's text into the value
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    opposite: str | None = None  # the help of the flag that sets a switch to False
    repeats: bool = False
    everyday: bool = False  # whether the short help shows it


def declare(default: Any, group: Group, help: str, takes: str | None = None, **more: Any) -> Any:
    """A field that is a flag and a keyword of its own name. `more` is for its Declaration."""
    return field(default=default, metadata={"option": Declaration(group, help, takes, **more)})


def declarations(*kinds: Any) -> dict[str, Declaration]:
    """The options of these dataclasses, by name. Their help ends with the default, if any."""
    found = {}
    for each in (each for kind in kinds for each in fields(kind) if each.metadata):
        declared = each.metadata["option"]
        if declared.takes and each.default not in (None, ""):
            declared = replace(declared, help=f"{declared.help} (default: {each.default})")
        found[each.name] = declared
    return found


def check_declared(options: Any) -> None:
    """Hold a frozen dataclass to its choices and limits, and make its numbers plain ones."""
    for each in fields(options):
        declared, value = each.metadata.get("option"), getattr(options, each.name)
        if declared is None or value is None:
            continue
        if declared.choices and value not in declared.choices:
            raise InputError(
                f"{option(each.name)} must be one of {', '.join(declared.choices)}, not {value!r}"
            )
        if declared.limits:
            number = checked_number(each.name, value, declared.kind, *declared.limits)
            object.__setattr__(options, each.name, number)


def checked_number(name: str, value: Any, kind: Any, low: float, high: float) -> Any:
    wanted = numbers.Integral if kind is int else numbers.Real
    if isinstance(value, wanted) and low <= kind(value) <= high and abs(value) != math.inf:
        return kind(value)
    limits = f" from {low:g} to {high:g}" if high < math.inf else f", at least {low:g}"
    noun = "a whole number" if kind is int else "a number"
    raise InputError(f"{option(name)} must be {noun}{limits * (low > -math.inf)}, not {value!r}")
