"""Messages refer to options, and are spelt as flags or as keywords only when they are shown.

A message may be made on an executor, far from whoever will read it. So a reference carries both
spellings, between characters that Unicode sets aside for a program's own use.
"""

import shlex
from typing import Any

_OPEN, _OR, _CLOSE = "\ufdd0", "\ufdd1", "\ufdd2"
_IRREGULAR = {("two_tables", False): "--one-table"}


def option(name: str, value: Any = None, *, like: str | None = None) -> str:
    """A reference for a message. With a value, either spelling can be pasted.

    option("score", "my sim")       --score 'my sim'    score='my sim'
    option("score", like="COLUMN")  --score COLUMN      score=COLUMN
    option("header", False)         --no-header         header=False
    option("threshold")             --threshold         threshold=
    """
    if like is not None:
        return either(f"{flag(name)} {like}", f"{name}={like}")
    if value is None:
        return either(flag(name), f"{name}=")
    return either(_with_value(name, value), f"{name}={value!r}")


def either(for_commands: str, for_python: str) -> str:
    """Words that differ between the command line and Python."""
    return f"{_OPEN}{as_flags(for_commands)}{_OR}{as_keywords(for_python)}{_CLOSE}"


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(message: str) -> str:
    return _spelt(message, 0)


def as_keywords(message: str) -> str:
    return _spelt(message, 1)


def _with_value(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return _IRREGULAR.get((name, value)) or flag(name if value else f"no_{name}")
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    # argparse would take a separate word such as -x or -1e-5 for a flag.
    is_plain = not text.startswith("-") or text[1:].replace(".", "", 1).isdigit()
    return flag(name) + (" " if is_plain else "=") + shlex.quote(text)


def _spelt(message: str, choice: int) -> str:
    spelt, *pieces = message.split(_OPEN)
    for piece in pieces:
        reference, _, rest = piece.partition(_CLOSE)
        spellings = reference.split(_OR)
        spelt += spellings[min(choice, len(spellings) - 1)] + rest
    return spelt
