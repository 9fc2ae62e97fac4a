"""Ignored columns whose values say that a listed pair is no match: signs, and true or false."""

from enum import IntEnum

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.io.reading import names
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.pairs import BadRow, first_true, is_text

YES = r"(?i)^(\+?1([.,]0*)?|\+|true|t|yes|y|match|same|duplicate|pos|positive)$"
NO = (
    r"(?i)^(0([.,]0*)?|-|false|f|no|n|(no[nt]?|un|mis).?(match|duplicate)"
    r"|distinct|different|neg|negative)$"
)

_UNDECIDED = r"(?i)^(|na|nan|null|none|unsure|unknown|maybe|\?)$"
_NEGATIVE = r"^\s*[-\x{2212}][0.,]*[1-9][0-9.,]*([eE][+-]?[0-9]+)?\s*$"
_FEW_VALUES = 32  # more than the spellings of yes and no that one column can hold


class Values(IntEnum):
    """What a column holds. Over several batches, the last of these counts."""

    YES = 0
    ZEROS = 1
    NOES = 2
    OTHER = 3


def survey(values: pa.Array, position: int, columns: Columns) -> Values:
    """Raises BadRow where one value settles it: a negative one, or a no in a column of labels."""
    kind = values.type
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if not (is_number or is_text(kind) or pa.types.is_boolean(kind)):
        return Values.OTHER
    if is_number:
        suspect = (pc.min(values.cast(pa.float64(), safe=False)).as_py() or 0) < 0
    else:
        data = (values.cast(pa.large_string()).buffers()[2] or pa.py_buffer(b"")).to_pybytes()
        suspect = b"-" in data or "\N{MINUS SIGN}".encode() in data
    is_label = names.VERDICT.match(names.plain(columns.heading.names[position]))
    for pattern in [_NEGATIVE] * suspect + [NO] * bool(is_label):
        found = pc.match_substring_regex(values.cast(pa.large_string()), pattern)
        if found.true_count:
            row = first_true(found)
            what = f"the {'negative ' * (pattern != NO)}value {values[row].as_py()}"
            raise BadRow(row, ambiguity(columns, position, what, signed=pattern != NO))
    if len(pc.unique(values[: 8 * _FEW_VALUES])) > _FEW_VALUES:
        return Values.OTHER
    text = pc.unique(values).drop_null().cast(pa.large_string())
    if pc.match_substring_regex(text, f"{YES}|{NO}|{_UNDECIDED}").false_count:
        return Values.OTHER
    noes = text.filter(pc.match_substring_regex(text, NO)).to_pylist()
    return max((Values.ZEROS if no[0] == "0" else Values.NOES for no in noes), default=Values.YES)


def refuse_verdicts(columns: Columns, surveyed: dict[str, Values]) -> None:
    """Several named columns of 0 and 1 compare fields, as in recordlinkage. None is the verdict."""
    found = {i: surveyed.get(columns.heading.label(i), Values.OTHER) for i in columns.watched}
    binary = [i for i, values in found.items() if values != Values.OTHER]
    compare_fields = len(binary) > 1 and any(columns.heading.titles)
    for position in binary:
        if found[position] > (Values.ZEROS if compare_fields else Values.YES):
            raise columns.heading.fault(ambiguity(columns, position, "only yes and no, or 1 and 0"))


def ambiguity(columns: Columns, position: int, what: str, signed: bool = False) -> str:
    signs = " (for signs, with --threshold 0 --missing -1)" if signed else ""
    return (
        f"column {columns.heading.label(position)} holds {what}, so it is ambiguous whether every "
        f"pair attracts. Pass --score {columns.heading.flag_value(position)}{signs}, "
        "or --unweighted to ignore the column"
    )
