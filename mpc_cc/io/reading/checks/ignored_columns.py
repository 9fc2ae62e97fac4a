"""Ignored columns whose values say that a listed pair is no match: signs, and true or false."""

from enum import IntEnum

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.io.reading.columns import Columns, names
from mpc_cc.io.reading.pairs import BadRow, first_true, is_text
from mpc_cc.options.reading import InputOptions

YES = r"(?i)^(\+?1([.,]0*)?|\+|true|t|yes|y|match|same|duplicate|pos|positive)$"
NO = (
    r"(?i)^(0([.,]0*)?|-|false|f|no|n|(no[nt]?|un|mis).?(match|duplicate)"
    r"|distinct|different|neg|negative)$"
)

_UNDECIDED = r"(?i)^(|na|nan|null|none|unsure|unknown|maybe|\?)$"
_NEGATIVE = r"^\s*[-\x{2212}][0.,]*[1-9][0-9.,]*([eE][+-]?[0-9]+)?\s*$"
_NUMBER = r"^\s*[-+\x{2212}]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?\s*%?$"
_FEW_VALUES = 32  # more than the spellings of yes and no that one column can hold


class ValueKind(IntEnum):
    """What a column holds. Over several batches, the last of these counts."""

    YES = 0
    ZEROS = 1
    NOES = 2
    OTHER = 3


def classify_values(
    values: pa.Array, position: int, columns: Columns, options: InputOptions
) -> ValueKind:
    """Raises BadRow where one value settles that the column cannot be ignored."""
    kind, heading = values.type, columns.heading
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if not (is_number or is_text(kind) or pa.types.is_boolean(kind)):
        return ValueKind.OTHER
    has_unused_threshold = options.threshold is not None and options.missing is None
    if has_unused_threshold and (row := _first_match(values, _NUMBER)) is not None:
        flag = heading.flag_value(position)
        raise BadRow(
            row,
            f"--threshold needs a score, and column {heading.label(position)} holds numbers but is "
            f"not called one. Pass --score {flag} or --distance {flag}, or --unweighted",
        )
    if _may_hold_minus(values) and (row := _first_match(values, _NEGATIVE)) is not None:
        what = f"the negative value {values[row].as_py()}"
        raise BadRow(row, ambiguity(columns, position, what, signed=True))
    is_label = names.MATCH_LABEL.match(names.plain(heading.names[position]))
    if is_label and (row := _first_match(values, NO)) is not None:
        raise BadRow(row, ambiguity(columns, position, f"the value {values[row].as_py()}"))
    if len(pc.unique(values[: 8 * _FEW_VALUES])) > _FEW_VALUES:
        return ValueKind.OTHER
    text = pc.unique(values).drop_null().cast(pa.large_string())
    if pc.match_substring_regex(text, f"{YES}|{NO}|{_UNDECIDED}").false_count:
        return ValueKind.OTHER
    noes = text.filter(pc.match_substring_regex(text, NO)).to_pylist()
    return max(
        (ValueKind.ZEROS if no[0] == "0" else ValueKind.NOES for no in noes), default=ValueKind.YES
    )


def _first_match(values: pa.Array, pattern: str) -> int | None:
    found = pc.match_substring_regex(values.cast(pa.large_string()), pattern)
    return first_true(found) if found.true_count else None


def _may_hold_minus(values: pa.Array) -> bool:
    """A quick test, which spares most columns the regular expression."""
    if not is_text(values.type):
        return (pc.min(values.cast(pa.float64(), safe=False)).as_py() or 0) < 0
    data = (values.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
    return b"-" in data or "\N{MINUS SIGN}".encode() in data


def refuse_yes_no_columns(columns: Columns, value_kinds: dict[str, ValueKind]) -> None:
    """Several named columns of 0 and 1 compare fields, as in recordlinkage. None is the label."""
    found = {i: value_kinds.get(columns.heading.label(i), ValueKind.OTHER) for i in columns.checked}
    binary = [i for i, values in found.items() if values != ValueKind.OTHER]
    compare_fields = len(binary) > 1 and any(columns.heading.titles)
    for position in binary:
        if found[position] > (ValueKind.ZEROS if compare_fields else ValueKind.YES):
            raise columns.heading.fault(ambiguity(columns, position, "only yes and no, or 1 and 0"))


def ambiguity(columns: Columns, position: int, what: str, signed: bool = False) -> str:
    signs = " (for signs, with --threshold 0 --missing -1)" if signed else ""
    return (
        f"column {columns.heading.label(position)} holds {what}, so it is ambiguous whether every "
        f"pair attracts. Pass --score {columns.heading.flag_value(position)}{signs}, "
        "or --unweighted to ignore the column"
    )
