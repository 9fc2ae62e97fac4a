"""--prefer: how the values of a column rank. What a column of text means, its values decide."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.pairs import is_text
from mpc_cc.spelling import option

_KINDS = {
    "nothing": r"(?i)^(|na|n/a|nan|nat|null|none|\\N)$",
    "numbers": r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)$",
    "times": r"^\d{4}-\d\d(-\d\d([T ]\d\d:.*)?)?$",
    "figures": r"^[-+]?\d[\d ,./:-]*( ?[AP]M)?$",  # such as 03/04/2020 or 1,500
    "words": "",
}
"""A value is of the first kind that it matches."""

_RANKED_BY = {"numbers": ["number", "digits"], "times": ["time"], "words": ["length", "start"]}
_LONG_INTEGER = r"^-?\d{16,38}$"
_DIGITS = pa.decimal128(38, 0)
"""Long integers, such as times in nanoseconds, tie as floats. Their digits then decide."""

_START = 32  # the characters that are compared of two texts of one length


class Preference(NamedTuple):
    column: str
    direction: str  # as Arrow sorts: the best comes first

    @classmethod
    def parse(cls, given: object) -> "Preference":
        column, _, end = str(given).rpartition(":")
        if end not in ("min", "max") or not column:
            return cls(str(given), "descending")
        return cls(column, "ascending" if end == "min" else "descending")

    def sort_keys(self, kinds: Counter[str], notify: Notify) -> list[tuple[str, str]]:
        """Among the columns of `readings`, given the kinds of the whole column."""
        flag, kinds = option("prefer", self.column), +kinds
        if not kinds:
            notify(f"{flag}: the column has no values, so the most central records are kept")
            return []
        kind = max(sorted(kinds), key=kinds.__getitem__)
        if kind in ("figures", "nested") or (kind == "numbers" and kinds["figures"]):
            raise InputError(
                f"{flag}: these values have no clear order. Write numbers as 1500.5, and dates "
                "as 2020-12-31"
            )
        if kind == "words":
            notify(f"{flag}: the column holds text, so its length is compared")
        elif others := kinds.total() - kinds[kind]:
            notify(f"{flag}: {others:,} value(s) are not {kind}, and lose as nulls do")
        return [(name, self.direction) for name in _RANKED_BY.get(kind, ["value"])]


def readings(values: pa.Array) -> tuple[dict[str, pa.Array], Counter[str]]:
    """Short columns by which these values might rank, and how many are of each kind."""
    if pa.types.is_dictionary(values.type):
        values = values.indices if values.type.ordered else values.dictionary_decode()
    if pa.types.is_nested(values.type):
        return {}, Counter(nested=len(values))
    if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
        number = values.cast(pa.float64(), safe=False)
        number = pc.if_else(pc.is_nan(number), None, number)
        digits = {"digits": values.cast(_DIGITS)} if pa.types.is_integer(values.type) else {}
        return {"number": number, **digits}, Counter(numbers=len(number) - number.null_count)
    if not is_text(values.type):
        return {"value": values}, Counter(values=len(values) - values.null_count)
    rest, found = pc.utf8_trim_whitespace(values.cast(pa.large_string())), {}
    for kind, pattern in _KINDS.items():
        fits = pc.match_substring_regex(rest, pattern)
        found[kind], rest = pc.if_else(fits, rest, None), pc.if_else(fits, None, rest)
    text = pc.if_else(found.pop("nothing").is_valid(), None, values)
    numbers = pc.utf8_ltrim(found["numbers"], "+")
    is_long = pc.match_substring_regex(numbers, _LONG_INTEGER)
    columns = {
        "number": numbers.cast(pa.float64()),
        "digits": pc.if_else(is_long, numbers, None).cast(_DIGITS),
        "time": _comparable_times(found["times"]),
        "length": pc.utf8_length(text).cast(pa.int64()),
        "start": pc.utf8_slice_codeunits(text, 0, _START).cast(pa.large_string()),
    }
    return columns, Counter({kind: len(each) - each.null_count for kind, each in found.items()})


def _comparable_times(times: pa.Array) -> pa.Array:
    """ISO 8601 sorts as text, once times with a zone are in UTC."""
    has_zone = pc.match_substring_regex(times, r":\d\d(\.\d+)?(Z|[-+]\d\d(:?\d\d)?)$")
    with suppress(pa.ArrowInvalid):
        in_utc = pc.if_else(has_zone, times, None).cast(pa.timestamp("ns", "UTC"))
        times = pc.coalesce(in_utc.cast(pa.timestamp("ns")).cast(times.type), times)
    return pc.replace_substring(times, "T", " ")
