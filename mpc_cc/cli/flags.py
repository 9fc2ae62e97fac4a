"""Flags, from the declarations of the options."""

import argparse
from collections.abc import Mapping
from typing import Any

from mpc_cc.options.declaring import Declaration, Group
from mpc_cc.spelling import as_flags, option


def add_flags(
    parser: argparse.ArgumentParser, declared: Mapping[str, Declaration], short_help: bool = False
) -> None:
    """A flag that is not given leaves None, so that the option keeps its own default."""
    groups = {group: parser.add_argument_group(group.value) for group in Group}
    for name, each in declared.items():
        for flag, help, settings in flags_of(name, each):
            shown = argparse.SUPPRESS if short_help and not each.everyday else help
            groups[each.group].add_argument(flag, dest=name, help=shown, **settings)


def flags_of(name: str, declared: Declaration) -> list[tuple[str, str, dict[str, Any]]]:
    """Each flag of an option, with its help and argparse's settings."""
    flag, help = as_flags(option(name)), as_flags(declared.help)
    if declared.takes:
        action = "append" if declared.repeats else "store"
        settings = {"action": action, "type": declared.kind, "choices": declared.choices or None}
        return [(flag, help, {"metavar": declared.takes, **settings})]
    flags = [(flag, help, {"action": "store_const", "const": True})]
    if declared.opposite:
        opposite = as_flags(option(name, False))
        flags.append((opposite, declared.opposite, {"action": "store_const", "const": False}))
    return flags
