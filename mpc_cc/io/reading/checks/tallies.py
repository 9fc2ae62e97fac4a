"""What a head can miss, since files are often sorted: a few figures that add up over all rows."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_array, text_buffers, to_arrow, to_numpy
from mpc_cc.io.reading.columns.cells import SHORT_MARKERS

FEW_VALUES = 32  # more than the spellings of yes and no that one column can hold

_UNSIGNED = r"^[0-9]*[.,]?[0-9]+([eE][+-]?[0-9]+|%)?$"
_INVISIBLE_STARTS = b"\xc2\xe2\xe3\xef"  # in UTF-8
INVISIBLE = "[\xa0\xad\u2000-\u200f\u2028-\u202f\u205f-\u2064\u3000\ufeff]|^[ \t\r\n]|[ \t\r\n]$"


@dataclass(frozen=True)
class Values:
    """What one column holds."""

    low: float = np.inf
    high: float = -np.inf
    has_fractions: bool = False
    words: frozenset[str] | None = frozenset()  # all its values, if they are few

    def __or__(self, other: "Values") -> "Values":
        words = None if self.words is None or other.words is None else self.words | other.words
        return Values(
            min(self.low, other.low),
            max(self.high, other.high),
            self.has_fractions or other.has_fractions,
            words if len(words or ()) <= FEW_VALUES else None,
        )


@dataclass
class Tally:
    scores: Values = Values()
    values: dict[str, Values] = field(default_factory=dict)  # of ignored columns, by label
    markers: Counter[tuple[int, str]] = field(default_factory=Counter)  # by side and text
    alone: int = 0  # rows with no partner
    invisible: str | None = None  # the first id with a character that does not show

    def add(self, other: "Tally") -> None:
        for label, values in other.values.items():
            self.values[label] = self.values.get(label, values) | values
        self.scores |= other.scores
        self.markers += other.markers
        self.alone += other.alone
        self.invisible = self.invisible or other.invisible

    def count_markers(self, side: int, ids: Any) -> None:
        if isinstance(ids, np.ndarray):
            if ids.min(initial=0) < 0:
                self.markers[side, "-1"] += int(np.count_nonzero(ids == -1))
        elif len(short := np.flatnonzero(np.diff(text_buffers(ids)[0]) <= 4)):
            found = ids.take(to_arrow(short))
            found = found.filter(pc.is_in(found, value_set=text_array(sorted(SHORT_MARKERS))))
            for marker in pc.value_counts(found).to_pylist():
                self.markers[side, marker["values"]] += marker["counts"]

    def count_invisible(self, ids: Any) -> None:
        """Quick tests of the bytes spare most batches the regular expression."""
        if self.invisible or isinstance(ids, np.ndarray) or not len(ids):
            return
        offsets, data = text_buffers(ids)
        used = data[offsets[0] : offsets[-1]]
        if used.view(np.int8).min() > 32:  # With a sign, the bytes past ASCII are negative.
            return
        ends = (offsets[:-1], offsets[1:] - 1) if used.min() <= 32 else ()
        is_padded = any(data[at].min() <= 32 for at in ends)
        beyond_ascii = used.tobytes() if used.max() > 127 else b""
        if is_padded or any(start in beyond_ascii for start in _INVISIBLE_STARTS):
            found = ids.filter(pc.match_substring_regex(ids, INVISIBLE)).view(pa.large_binary())
            self.invisible = found[0].as_py().decode(errors="replace") if len(found) else None


def values_of(values: pa.Array, with_range: bool) -> Values:
    """Of a column of numbers, text or truths that is not read."""
    words = None
    if len(pc.unique(values[: 8 * FEW_VALUES])) <= FEW_VALUES:
        distinct = pc.unique(values).drop_null()[: FEW_VALUES + 1]
        words = frozenset(distinct.cast(pa.large_string()).to_pylist())
    numbers = np.empty(0)
    if with_range:
        if "string" in str(values.type):
            values = values.filter(pc.match_substring_regex(values, _UNSIGNED))
            values = pc.replace_substring(pc.replace_substring(values, ",", "."), "%", "e-2")
        numbers = to_numpy(values.drop_null().cast(pa.float64(), safe=False), np.float64)
        numbers = numbers[np.isfinite(numbers)]
    low, high = numbers.min(initial=np.inf), numbers.max(initial=-np.inf)
    return Values() | Values(low, high, bool((numbers % 1).any()), words)
