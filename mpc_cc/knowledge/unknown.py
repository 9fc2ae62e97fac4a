"""Labelled records that neither the pairs nor the list of records name.

A few are no fault: a person knows of a record that the matcher missed. But a label whose id was
changed on the way would be obeyed for a record that does not exist, and not for the one it means.
"""

import re
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import text_array, to_arrow, to_numpy
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.rows import Keys, Rows
from mpc_cc.io.ids import Form, IdCodec
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.driver import Input
from mpc_cc.io.reading.pairs import shown
from mpc_cc.knowledge.cluster_ids import record_ids
from mpc_cc.knowledge.judged import Judged
from mpc_cc.mpc.machine import concatenate
from mpc_cc.spelling import option

SHEET_DIGITS = 15  # A spreadsheet turns all later digits into zeros.
MOST_LOOKED_AT = 1000

_LIST_THEM = f"list all records in {option('vertices', like='FILE')}"
_NUMBER = r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?"
_GROUPED = re.compile(r"(-?\d{1,3}(?:[,.'’\s]\d{3})+)(?:[.,]0{1,2})?")  # noqa: RUF001


def check_labelled_records(judged: Judged, found: Input, notify: Notify) -> None:
    codec, has_vertices = found.ids, found.known.has_vertices
    fitting, keys = judged.keys(codec)
    rows = np.zeros(len(judged.groups), np.int64)
    for places, counts in found.batches.map(partial(_count_rows, wanted=keys)).collect():
        rows[fitting[places]] += counts
    if not has_vertices:  # Each end of a label has then been added to the pairs, as a loop.
        rows -= 2 * np.bincount(np.append(judged.src, judged.dst))
    if not len(unknown := np.flatnonzero(rows <= 0)):
        return
    _refuse_changed_numbers(judged, unknown[:MOST_LOOKED_AT], found)
    words = np.setdiff1d(unknown, IdCodec(Form.INTEGER).fitting(judged.records))
    if len(words) and judged.labels.for_integers and not has_vertices:
        raise InputError(
            f"{judged.place(words[0])}: the ids of the input are integers, and "
            f"{judged.name(words[0])} is none. Correct it. If it is a record, {_LIST_THEM}"
        )
    example = judged.name(unknown[0])
    if len(unknown) == len(rows):
        raise InputError(
            f"{judged.place(unknown[0])}: no label names a record of the input, as {example} does "
            f"not. Write the ids as the pairs do. If the records are new, {_LIST_THEM}"
        )
    fate = f"left out, since {option('vertices')} lacks them" if has_vertices else "added"
    notify(
        f"{option('labels')}: {len(unknown):,} record(s) are in no pair, such as {example}. "
        f"They are {fate}"
    )


def _count_rows(rows: Rows, wanted: Keys) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the wanted keys that occur, and how often."""
    found = (pc.index_in(_as_arrow(keys), _as_arrow(wanted)) for keys in (rows.src, rows.dst))
    places = np.concatenate([to_numpy(each.drop_null(), np.int32) for each in found])
    return np.unique(places, return_counts=True)


def _as_arrow(keys: Keys) -> pa.Array:
    return to_arrow(keys) if isinstance(keys, np.ndarray) else keys


def _refuse_changed_numbers(judged: Judged, unknown: np.ndarray, found: Input) -> None:
    """1001.0 and 1,001 were 1001, 7 was 007, and 1.23E+17 was any of many."""
    texts = judged.records.take(unknown).text.cast(pa.large_binary()).to_pylist()
    texts = [text.decode(errors="replace") for text in texts]
    readings = [(row, *each) for row, text in enumerate(texts) for each in _readings(text)]
    if not readings:
        return
    rows, lows, highs = map(np.array, zip(*readings))
    search = partial(_alike, codec=found.ids, lows=lows, highs=highs, unknown=text_array(texts))
    if alike := min(found.batches.flat_map(search).collect(), default=None):
        row = rows[alike[0]]
        raise InputError(
            f"{judged.place(unknown[row])}: no record has the id {shown(texts[row])}, and one has "
            f"{shown(alike[1])}. A spreadsheet or pandas has probably saved the ids as numbers. "
            "Import those columns as text, and copy the ids from the questions again. If both are "
            f"records, {_LIST_THEM}"
        )


def _readings(text: str) -> list[tuple[float, float]]:
    """The ranges of numbers that a spreadsheet may have saved as this text."""
    found = []
    if grouped := _GROUPED.fullmatch(text):
        found.append(re.sub(r"[^-\d]", "", grouped[1]))
    if re.fullmatch(_NUMBER, pointed := text.strip().replace(",", ".")):
        found.append(pointed)
    ranges = []
    for number in found:
        digits, _, exponent = number.lower().partition("e")
        whole, _, decimals = digits.lstrip("+-0").partition(".")
        slack = 10.0 ** (int(exponent) - len(decimals)) if exponent else 0
        if len(whole) > SHEET_DIGITS and not exponent:
            if whole[SHEET_DIGITS:].strip("0") and number == text:
                continue  # It has kept its digits.
            slack = 10.0 ** min(len(whole) - SHEET_DIGITS, 300)
        ranges.append((float(number) - slack, float(number) + slack))
    return ranges


def _alike(
    rows: Rows, codec: IdCodec, lows: np.ndarray, highs: np.ndarray, unknown: pa.Array
) -> list[tuple[int, str]]:
    """For each range that holds the id of a known record: its position, and that id."""
    ids = record_ids(ranked(concatenate([rows.src, rows.dst]))[0], codec).text
    is_number = pc.match_substring_regex(ids, f"^{_NUMBER}$")
    ids = ids.filter(pc.and_not(is_number, pc.is_in(ids, value_set=unknown)))
    values = to_numpy(ids.cast(pa.float64()), np.float64)
    order = np.argsort(values, kind="stable")
    firsts, stops = (
        np.searchsorted(values[order], lows),
        np.searchsorted(values[order], highs, "right"),
    )
    return [(row, ids[order[firsts[row]]].as_py()) for row in np.flatnonzero(firsts < stops)[:1]]
