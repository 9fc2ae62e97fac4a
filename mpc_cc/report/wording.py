"""Numbers and users' text, as a reader sees them. Null is a dash."""

import math
import unicodedata

from mpc_cc.run.stats_format import shortened

ABSENT = "\N{EN DASH}"
BYTE_UNITS = ("B", "KB", "MB", "GB", "TB", "PB")

# Controls, lone surrogates, line breaks and format marks: invisible, or not valid in a page.
_HIDDEN = {"Cc", "Cs", "Cf", "Zl", "Zp"}
_JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"  # part of ordinary words and emoji


def number(value: float | None) -> str:
    if value is None:
        return ABSENT
    if 0 < abs(value) < 0.01:
        return f"{value:.2g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def percent_above(cost: float, bound: float) -> str:
    """Rounded up, so that "at most" stays true."""
    return f"{max(math.ceil(round(1000 * (cost - bound) / bound, 9)), 1) / 10:,.1f}%"


def counted(count: int | None, one: str, many: str = "") -> str:
    return f"{number(count)} {one if count == 1 else many or one + 's'}"


def byte_power(size: float) -> int:
    """The place in BYTE_UNITS that suits this size. As in the options, 1 KB is 1024 bytes."""
    return sum(size >= 1024**power for power in range(1, len(BYTE_UNITS)))


def in_bytes(size: float | None) -> str:
    if size is None:
        return ABSENT
    power = byte_power(size)
    scaled = size / 1024**power
    return f"{number(round(scaled, 1 if scaled < 100 else 0))} {BYTE_UNITS[power]}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ABSENT
    if seconds < 100:
        return f"{seconds:.{2 if seconds < 10 else 1}f} s"
    if round(seconds) < 3600:
        return "{} min {} s".format(*divmod(round(seconds), 60))
    return "{} h {} min".format(*divmod(round(seconds / 60), 60))


def sentence(text: str) -> str:
    """A line of the summary, as a page writes it."""
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def visible(text: object, limit: int = 200) -> str:
    """Text of bounded length, with invisible characters spelled out as escapes."""
    return "".join(
        spelled(char) if unicodedata.category(char) in _HIDDEN and char not in _JOINERS else char
        for char in shortened(str(text), limit)
    )


def spelled(char: str) -> str:
    return char.encode("unicode_escape").decode()
