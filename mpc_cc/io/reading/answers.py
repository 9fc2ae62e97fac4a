"""The column of a labels file in which a person says yes or no."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.graph.buffers import to_numpy
from mpc_cc.io.reading.pairs import BadRow, shown

YES, NO, UNSURE, UNANSWERED = 1.0, 0.0, 0.5, -1.0

# What a spreadsheet would run, with full-width signs too. A form puts an apostrophe before it, even
# where there is one already, so that reading the answers can always take one off.
FORMULA = r"'*([\t\r]|[\s\pZ]*[-=+@\x{FF0D}\x{FF1D}\x{FF0B}\x{FF20}])"

# A spreadsheet saves true and false in its user's language.
TRUE_WORDS = ("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
FALSE_WORDS = ("falsch", "faux", "falso", "onwaar")

_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "t", "positive", "match", "same", "duplicate"), YES),
    **dict.fromkeys(TRUE_WORDS, YES),
    **dict.fromkeys(("no", "n", "false", "f", "negative", "no match", "non match"), NO),
    **dict.fromkeys(("different", "distinct", *FALSE_WORDS), NO),
    **dict.fromkeys(("unsure", "not sure", "uncertain", "unknown", "?"), UNSURE),
    **dict.fromkeys(("", "nan", "na", "n/a", "null", "no judgement"), UNANSWERED),
}


def to_answers(values: pa.Array, label: str) -> np.ndarray:
    """One of the four for each row. A number from 0 to 1 is a yes above 0.5, as in Splink."""
    if pa.types.is_nested(values.type):
        raise BadRow(0, f"column {label} holds {values.type} values, and an answer is yes or no")
    coded = pc.dictionary_encode(values.cast(pa.large_string()), null_encoding="encode")
    rows, written = to_numpy(coded.indices, np.int32), coded.dictionary.to_pylist()
    answers = np.array([_answer(text or "") for text in written], float)[rows]
    if np.isnan(answers).any():
        row = int(np.isnan(answers).argmax())
        raise BadRow(
            row,
            f"{shown(written[rows[row]])} in column {label} is no answer. "
            "Write yes, no or unsure, or leave it empty",
        )
    return answers


def _answer(text: str) -> float:
    word = text.strip().casefold()
    if (spaced := word.replace("_", " ").replace("-", " ")) in _WORDS:
        return _WORDS[spaced]
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return np.nan
    return (np.sign(number - UNSURE) + 1) / 2 if 0 <= number <= 1 else np.nan
