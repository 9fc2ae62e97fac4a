"""How a check refuses. It names the evidence, and ends with the flags of the likeliest reading."""

from typing import NoReturn

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.pairs import shown
from mpc_cc.spelling import option


def misread(columns: Columns, evidence: str, flags: str, replaced: str = "") -> InputError:
    instead = f", in place of {option(replaced)}," if replaced else ""
    return columns.heading.fault(
        f"{evidence}. To read the table as it is, add {option('unchecked', True)}. "
        f"Otherwise{instead} pass {flags}"
    )


def refuse_marker(columns: Columns, marker: str, counts: dict[int, int]) -> NoReturn:
    """`counts` are its rows in each id column that holds it."""
    places = [
        f"{count:,} rows of column {columns.heading.label(at)}" for at, count in counts.items()
    ]
    where = " and ".join(places if len(places) > 1 else [*places, "never on the other side"])
    evidence = (
        f"{shown(marker)} is in {where}. If it stands for no match, it would join records that "
        "are strangers"
    )
    raise misread(columns, evidence, option("no_partner", marker))


def ignored_cause(
    columns: Columns, at: int, what: str, is_distance: bool | None = False, more: str = ""
) -> str:
    """`is_distance` is None where the values do not show. `more` are flags that go with a score."""
    score, distance = (columns.heading.flags(**{name: at}) for name in ("score", "distance"))
    use = distance if is_distance else f"{score}{more}"
    if is_distance is None:
        use = f"{distance} if low means alike, or if high does, {score}"
    return (
        f"column {columns.heading.label(at)} holds {what}, so not every pair may be a match. To "
        f"ignore it, pass {option('unweighted', True)}. To use it, pass {use}"
    )


def refuse_ignored(
    columns: Columns, at: int, what: str, is_distance: bool | None = False, more: str = ""
) -> NoReturn:
    raise columns.heading.fault(ignored_cause(columns, at, what, is_distance, more))
