"""Scores from numbers, or from text with either decimal mark."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import to_numpy
from mpc_cc.graph.rows import Kind
from mpc_cc.io.reading.answers import FALSE_WORDS, TRUE_WORDS
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.columns.cells import NUMBER
from mpc_cc.io.reading.columns.names import SCORE, plain
from mpc_cc.io.reading.pairs import BadRow, first_true, is_text, shown
from mpc_cc.spelling import option

_LINK = "(match(ed)?|dup(licate)?|link(ed)?|same(.?as)?)"
YES = (
    rf"(?i)^(\+?1([.,]0*)?|\+|t(rue)?|y(es)?|(true.?|is.?)?{_LINK}|(true.)?pos(itive)?"
    rf"|accept(ed)?|approved|confirmed|correct|merged?|{'|'.join(TRUE_WORDS)})$"
)
NO = (
    rf"(?i)^(0([.,]0*)?|-|f(alse)?|no?|(no[nt]?|un|mis|false).?(a.)?{_LINK}|neg(ative)?"
    r"|false.positive|distinct|different(.?from)?|reject(ed)?|declined|incorrect"
    rf"|{'|'.join(FALSE_WORDS)})$"
)
DOUBT = (
    rf"(?i)^((possible|probable|potential).?{_LINK}?|un(sure|known|certain|decided|reviewed)"
    r"|maybe|pending|(needs.)?review|skip(ped)?|no.judge?ment)$"
)
THOUSANDS = r"[+-]?[1-9][0-9]{0,2},[0-9]{3}"  # or three decimals after a comma

_GROUPED = {
    ".": r"^[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?$",
    ",": r"^[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?$",
}
_ROUNDING = 1e-6  # a cosine computed in single precision can pass 1 by this much
_CANCELLATION = 0.05  # a squared distance made from dot products can be this far below 0


def to_scores(values: pa.Array, label: str, columns: Columns) -> tuple[np.ndarray, Kind]:
    """Finite float64 scores, and what they are."""
    options = columns.options
    if len(values) == 0:
        return np.empty(0), columns.kind
    if values.null_count:
        raise BadRow(first_true(values.is_null()), f"the score in column {label} is null or NaN")
    may_be_words = columns.kind != Kind.DISTANCE and not SCORE.match(plain(label))
    scores = to_numpy(_floats(values, label, options.decimal, may_be_words), np.float64)
    if columns.is_match_weight:
        scores = 1 / (1 + np.exp2(-scores.clip(-1000, 1000)))
    low, high = scores.min(), scores.max()
    if not np.isfinite([low, high]).all():
        row = int(np.isfinite(scores).argmin())
        value = "NaN" if np.isnan(scores[row]) else "infinite"
        raise BadRow(row, f"the score in column {label} is {value}")
    if columns.kind == Kind.DISTANCE:
        slack = np.inf if options.unchecked else _CANCELLATION * max(1, options.threshold or 1)
        if (negative := scores < -slack).any():
            row = int(negative.argmax())
            way = f"If rounding made it so, pass {option('unchecked', True)} to read it as 0"
            raise BadRow(row, f"the distance {scores[row]:g} in column {label} is negative. {way}")
        return scores.clip(min=0), Kind.DISTANCE
    if low >= -_ROUNDING and high <= 1 + _ROUNDING:
        return scores, columns.kind
    if not options.takes_any_scale:
        row = int((np.abs(scores - 0.5) > 0.5 + _ROUNDING).argmax())
        raise BadRow(
            row,
            f"the score {scores[row]:g} in column {label} is outside [0, 1]. Pass "
            f"{option('threshold', like='T')} to say above which score a pair attracts",
        )
    return scores, Kind.SIMILARITY


def _floats(values: pa.Array, label: str, decimal: str | None, may_be_words: bool) -> pa.Array:
    kind = values.type
    if is_text(kind):
        return _parse(values.cast(pa.large_string()), label, decimal, may_be_words)
    if kind == pa.float32() or pa.types.is_decimal(kind):
        # By way of text, a single-precision 0.8 stays level with a threshold of 0.8.
        return values.cast(pa.large_string()).cast(pa.float64())
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return values.cast(pa.float64(), safe=False)
    raise BadRow(0, f"column {label} holds {kind} values, and scores are numbers")


def _parse(written: pa.Array, label: str, decimal: str | None, may_be_words: bool) -> pa.Array:
    if decimal != ",":
        try:
            written[:16].cast(pa.float64())  # a cast that fails is slow, so fail early
            return written.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    text = pc.replace_substring(pc.utf8_trim_whitespace(written), "\N{MINUS SIGN}", "-")
    text = pc.replace_substring_regex(text, r"\s*%$", "e-2")
    if may_be_words:  # a column of labels, named as the score
        text = pc.replace_substring_regex(pc.replace_substring_regex(text, YES, "1"), NO, "0")
    if decimal is None:
        unclear = pc.match_substring_regex(text, f"^{THOUSANDS}$")
        if pc.any(unclear).as_py():
            row = first_true(unclear)
            marks = f"{option('decimal', ',')} or {option('decimal', '.')}"
            cause = f"may have a decimal comma or a thousands separator. Pass {marks}"
            raise BadRow(row, f"the score {shown(written[row])} {cause}")
    for mark, group in ((".", ","), (",", ".")):
        if decimal == mark or (decimal is None and mark == "."):
            grouped = pc.match_substring_regex(text, _GROUPED[mark])
            text = pc.if_else(grouped, pc.replace_substring(text, group, ""), text)
    if decimal != ".":
        text = pc.replace_substring(text, ",", ".")
    bad = pc.invert(pc.match_substring_regex(text, f"(?i)^({NUMBER}|[+-]?(nan|inf|infinity))$"))
    if pc.any(bad).as_py():
        row = first_true(bad)
        value = written[row].as_py()
        cause = f"is {shown(value)}, which is no number" if value else "is empty"
        raise BadRow(row, f"the score in column {label} {cause}")
    return text.cast(pa.float64())
