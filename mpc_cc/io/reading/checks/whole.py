"""Judge a reading by the tallies of all its rows."""

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.checks.refusals import ignored_cause, misread, refuse_ignored, refuse_marker
from mpc_cc.io.reading.checks.tallies import INVISIBLE, Tally, Values, values_of
from mpc_cc.io.reading.columns import Columns, Notify, names
from mpc_cc.io.reading.columns.cells import NULL_WORDS
from mpc_cc.io.reading.pairs import BadRow, first_true, is_text, shown
from mpc_cc.io.reading.scores import DOUBT, NO, YES
from mpc_cc.spelling import either, option

_NEGATIVE = r"^\s*[-\x{2212}][0.,]*[1-9][0-9.,]*([eE][+-]?[0-9]+)?\s*$"
_NUMBER = r"^\s*[-+\x{2212}]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?\s*%?$"
_MANY_MARKERS = 100  # so many on one side alone, or among integers, need no further evidence
_MOST_SCORES = 20  # more ignored columns of fractions are a vector
_ALSO_SCORES = re.compile(".*(score|weight)$")
_PERCENTAGE = re.compile("ratio|sim|ident|percent|pct|conf|fuzz|match")
_AND = either(" ", ", ")


def tally_ignored(values: pa.Array, at: int, columns: Columns) -> Values:
    """Raises BadRow where one value settles that the column cannot be ignored."""
    kind, name, options = values.type, columns.heading.word(at), columns.options
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if options.unchecked or not (is_number or is_text(kind) or pa.types.is_boolean(kind)):
        return Values(words=None)
    has_unused_threshold = options.threshold is not None and options.missing is None
    if has_unused_threshold and (row := _first_match(values, _NUMBER)) is not None:
        what = f"numbers, and {option('threshold')} has no score to apply to"
        is_distance = True if names.DISTANCE.match(name) else None
        raise BadRow(row, ignored_cause(columns, at, what, is_distance))
    data = (values.buffers()[2] or pa.py_buffer(b"")).to_pybytes() if is_text(kind) else b""
    if is_number:
        may_be_negative = (pc.min(values.cast(pa.float64(), safe=False)).as_py() or 0) < 0
    else:  # a quick test, which spares most columns the regular expression
        may_be_negative = b"-" in data or "\N{MINUS SIGN}".encode() in data
    if may_be_negative and (row := _first_match(values, _NEGATIVE)) is not None:
        signs = _AND.join(["", option("threshold", 0), option("missing", -1)])
        what = f"the negative value {values[row].as_py()}"
        raise BadRow(row, ignored_cause(columns, at, what, more=signs))
    has_marks = is_number or any(mark in data for mark in (b".", b",", b"e-", b"%"))
    return values_of(values, bool(has_marks or name) and not names.IDLE.match(name))


def _first_match(values: pa.Array, pattern: str) -> int | None:
    found = pc.match_substring_regex(values.cast(pa.large_string()), pattern)
    return first_true(found) if found.true_count else None


def check_tally(columns: Columns, tally: Tally, words: int, notify: Notify) -> None:
    """`words` counts the ids that are no integers, in a text file."""
    place, options = columns.heading.place, columns.options
    if tally.alone:
        notify(f"{place}: {tally.alone:,} row(s) name no partner, and only declare their records")
    if tally.invisible and (found := re.search(INVISIBLE, tally.invisible)):
        name = unicodedata.name(found[0], "control character").lower()
        notify(
            f"{place}: the id {shown(tally.invisible)} holds an invisible character ({name}), so "
            "it is another record than an id that only looks the same"
        )
    if options.unchecked:
        return
    for marker in sorted({marker for _, marker in tally.markers}):
        sides = enumerate(columns.id_columns.pair)
        counts = {at: count for side, at in sides if (count := tally.markers[side, marker])}
        is_one_sided = len(counts) == 1 and not (marker == "-1" and tally.markers[0, marker])
        is_only_word = marker != "-1" and sum(counts.values()) == words
        if sum(counts.values()) >= _MANY_MARKERS and (is_one_sided or is_only_word):
            refuse_marker(columns, marker, counts)
    found_in = {i: tally.values.get(columns.heading.label(i), Values()) for i in columns.checked}
    _no_verdict_is_ignored(columns, found_in)
    for at, values in found_in.items() if len(found_in) <= _MOST_SCORES else ():
        _no_score_is_ignored(columns, at, values)
    if columns.score is not None and options.threshold is not None:
        _threshold_is_among_scores(columns, columns.score, tally.scores, options.threshold, notify)


def _no_verdict_is_ignored(columns: Columns, found: dict[int, Values]) -> None:
    """Several named columns of 0 and 1 compare fields, and none of them is the verdict."""
    sets = {i: values.words for i, values in found.items() if values.words}
    bits = [i for i, words in sets.items() if words <= {"0", "1", "0.0", "1.0", ""}]
    for at, words in sets.items():
        name = columns.heading.names[at]
        is_called = names.is_verdict(name)
        if at in bits and len(bits) > 1 and any(columns.heading.titles) and not is_called:
            continue
        yes, no, doubts = ({w for w in words if re.match(kind, w)} for kind in (YES, NO, DOUBT))
        others = words - yes - no - doubts - NULL_WORDS - {""}
        is_mixed = yes and (no or doubts) and not any(word[0].isdecimal() for word in yes | no)
        is_unread = names.VERDICT.match(names.plain(name)) and 1 < len(words) <= 3 and others
        if not (is_mixed or is_unread or (no and (is_called or not others))):
            continue
        what = "verdicts, such as " + ", ".join(map(shown, sorted(words - {""})[:4]))
        if others:
            raise columns.heading.fault(
                f"column {columns.heading.label(at)} holds {what}, and {shown(min(others))} is "
                "neither yes nor no. Keep only the matches, "
                f"and pass {option('unweighted', True)}"
            )
        refuse_ignored(columns, at, what, more=_AND + option("threshold", 0.5))


def _no_score_is_ignored(columns: Columns, at: int, values: Values) -> None:
    """A column on the scale of a share or a percentage, with pairs far apart on it."""
    low, high, name = values.low, values.high, columns.heading.word(at)
    what = f"values from {low:g} to {high:g}, as scores do"
    if names.DISTANCE.match(name):
        refuse_ignored(columns, at, "what its name calls distances", True)
    if values.has_fractions and high <= 1 and (high - low >= 0.2 or low < 0.5 < high):
        refuse_ignored(columns, at, what, None)
    is_percentage = values.has_fractions or (name and high == 100) or _PERCENTAGE.search(name)
    if 90 < high <= 100 and high - low >= 10 and is_percentage:
        refuse_ignored(columns, at, what)
    if 0 < low < 1e-10 * high:  # e-values and p-values
        refuse_ignored(columns, at, what, True)


def _threshold_is_among_scores(
    columns: Columns, at: int, scores: Values, threshold: float, notify: Notify
) -> None:
    heading, low, high = columns.heading, scores.low, scores.high
    is_distance, is_idle = columns.kind == Kind.DISTANCE, names.IDLE.match(heading.word(at))
    fact = f"column {heading.label(at)} runs from {low:g} to {high:g}"
    fact += f", and the threshold is {threshold:g}"
    # The two are a share and a percentage. A list of distances may have been cut far below it.
    if 0 <= low <= high <= 1 < threshold and not (is_distance and (high == 1 or threshold < 10)):
        flags = option("threshold", round(threshold / 100, 10))
        if others := [i for i in names.named(_ALSO_SCORES, heading.titles) if i != at]:
            flags += f", or to apply it to another column, {heading.flags(score=others[0])}"
        raise misread(columns, fact, flags)
    if low >= 0 and 0 < threshold < 1 and 50 < high <= 100 and not (is_distance or is_idle):
        raise misread(columns, fact, option("threshold", round(threshold * 100, 10)))
    if low <= high and (threshold < low if is_distance else threshold > high):
        notify(f"{heading.place}: {fact}, so none attracts")
