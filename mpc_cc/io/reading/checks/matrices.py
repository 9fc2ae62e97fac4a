"""Tables without names whose rows are no pairs, though their first two columns could be ids."""

from collections.abc import Sequence

from mpc_cc.errors import InputError
from mpc_cc.options.reading import InputOptions

SAMPLE_ROWS = 1000

_MOST_COLUMNS = 20  # of integers in a list of pairs: more are a matrix, or one long list
_MOST_USUAL_COLUMNS = 4  # two ids, a weight and a time


def refuse_integer_matrix(rows: Sequence[Sequence[str]], options: InputOptions, place: str) -> None:
    """`rows` are the first `SAMPLE_ROWS`, or all. Ids before fractions or words are pairs."""
    stated = (options.src, options.bucket, options.score, options.distance)
    if any(flag is not None for flag in stated) or options.is_labels or not rows:
        return
    width = len(rows[0])
    if width < 3 or not all(cell.removeprefix("-").isdecimal() for row in rows for cell in row):
        return
    if width > _MOST_COLUMNS or _are_neighbors(rows):
        raise InputError(
            f"{place}: rows of {width:,} integers look like a matrix or lists of neighbours. "
            "Write one pair a row, or pass --src and --dst"
        )


def _are_neighbors(rows: Sequence[Sequence[str]]) -> bool:
    """As FAISS and scikit-learn give them: row i holds i, and then the numbers of other rows."""
    starts_with_itself = all(
        row[0] == str(i) and row[0] not in row[1:] for i, row in enumerate(rows)
    )
    if len(rows) < 4 or not starts_with_itself:
        return False
    is_sample = len(rows) >= SAMPLE_ROWS - 1  # so the neighbours may lie beyond it
    if is_sample and len(rows[0]) > _MOST_USUAL_COLUMNS:
        return True
    numbers = set(map(str, range(len(rows))))
    return all(len(numbers.intersection(row)) == len(row) for row in rows)
