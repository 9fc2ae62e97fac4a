"""Rows that are no pairs, and only declare their records: a join or a search found no partner."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import text_array, text_if_any, text_scalar, to_numpy
from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.columns import Columns, names
from mpc_cc.io.reading.columns.cells import MARKERS, NULL_WORDS, PADDING_IDS, SHORT_MARKERS, TOTALS
from mpc_cc.io.reading.scores import DOUBT

SMALLEST_PADDING = 2**31 - 1

_ENDLESS = r"(inf|infinity|[0-9.,]+e\+?(3[89]|[4-9][0-9]|[1-9][0-9]{2})|[0-9]{39,}[.,]?0*)$"


def lone_rows(arrays: dict[int, pa.Array], columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """For each side, whether a row declares its record alone. Any other row is to be a pair."""
    src, dst = (_written(arrays[end]) for end in columns.id_columns.pair)
    markers = columns.no_partner or frozenset()
    no_src = _among(src, markers if len(markers) == 1 else markers - PADDING_IDS)
    no_dst = _among(dst, {"", *markers}) & ~_among(src, TOTALS)
    is_void = np.zeros(len(src), bool)
    if columns.score is not None:
        scores = _written(arrays[columns.score])
        is_missing = _among(scores, {"", *NULL_WORDS})
        largest = {f"{each}{end}" for each in PADDING_IDS - {"-1"} for end in ("", ".0")}
        is_padding = is_missing | _matches(scores, f"(?i)^-?{_ENDLESS}") | _among(scores, largest)
        no_src |= is_missing & _among(src, {"", *NULL_WORDS})
        is_distance = columns.kind == Kind.DISTANCE
        no_dst |= _matches(scores, r"^0([.,]0*)?$") & _among(dst, SHORT_MARKERS) & (not is_distance)
        is_endless = _matches(scores, f"(?i)^{'' if is_distance else '-'}{_ENDLESS}")
        # A search that finds too few pads its indices with any number.
        no_dst |= (is_padding & _among(dst, MARKERS)) | (is_endless & _matches(dst, r"^\d+$"))
        is_void = is_endless | _matches(scores, DOUBT)
        if names.is_verdict(columns.heading.names[columns.score]):
            is_void |= is_missing
    return (no_dst | is_void) & ~no_src, (no_src | is_void) & ~no_dst


def _written(values: pa.Array) -> pa.Array:
    """As text, and empty where null or NaN."""
    text = text_if_any(values) or pa.repeat(text_scalar("a value"), len(values))
    return pc.if_else(values.is_null(nan_is_null=True), text_scalar(""), text)


def _among(text: pa.Array, words: frozenset[str] | set[str]) -> np.ndarray:
    return to_numpy(pc.is_in(text, value_set=text_array(sorted(words))), bool)


def _matches(text: pa.Array, pattern: str) -> np.ndarray:
    return to_numpy(pc.match_substring_regex(text, pattern), bool)
