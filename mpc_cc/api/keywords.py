"""Messages are written with flags. A Python caller gets them with keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from mpc_cc.errors import InputError
from mpc_cc.options.declaring import declarations
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import Options
from mpc_cc.spelling import as_keywords

_TYPES = {field.name: str(field.type) for field in (*fields(Options), *fields(InputOptions))}
_SWITCHES = {
    **{name: f"{name}=True" for name, kind in _TYPES.items() if re.match("bool|.*'bool'", kind)},
    "questions": "questions=True",
    "no_header": "header=False",
    "one_table": "two_tables=False",
}
_CHOICES = {name: each.choices for name, each in declarations(Options, InputOptions).items()}
_CHOICES["threshold"] = ("auto",)
_NAME_COLUMNS = {"src", "dst", "score", "distance", "bucket", "sources", "id_column", "one_per"}
_PROSE = {"and", "or", "to", "as", "for", "if", "is", "must", "needs", "alone"}
# A user's own text stands in quotes, and is matched only to be left alone.
_FLAG = re.compile(
    r"(?<![^\s(])(?:'[^']*'|--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)"
    r"(?: (?P<value>'[^']*'|(?!--)[^\s()]*[^\s().,:;]))?)"
)


def in_keywords(message: str) -> str:
    """`Pass --score label or --unweighted` becomes `Pass score='label' or unweighted=True`."""
    return _FLAG.sub(_keyword, as_keywords(message))


@contextmanager
def errors_in_keywords() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (in_keywords(error.args[0]),)
        raise


def _keyword(match: re.Match[str]) -> str:
    name, value = (match["flag"] or "").replace("-", "_"), match["value"]
    rest = f" {value}" if value else ""
    if name in _SWITCHES:
        return _SWITCHES[name] + rest
    if name not in _TYPES:
        return match[0]
    if value is None or value in _PROSE:
        return f"{name}={rest}"
    if re.fullmatch(r"-?[\d.]+(e-?\d+)?|[A-Z,]+|'.*'", value):
        return f"{name}={value}"
    if name in _NAME_COLUMNS or value in _CHOICES.get(name, ()) or value[0].isdigit():
        return f"{name}={value!r}"
    return f"{name}={rest}"
