"""Tables of Spark's catalog, which users write as table:NAME. A name is only ever a name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpc_cc.errors import InputError

PARQUET_FAULT = re.compile(r"(\[FAILED_READ_FILE|Encountered error while reading file).*")

_PREFIX = "table:"
_PIECE = r"`(?:[^`]|``)+`|[^.`]+"


def is_table(source: Any) -> bool:
    return isinstance(source, str) and source.startswith(_PREFIX)


def table_pieces(source: str) -> list[str]:
    """Dots separate the pieces of a name, unless they stand between backticks."""
    name = source.removeprefix(_PREFIX)
    # Spark would put a variable's value in the place of ${...}, even between backticks.
    if "${" in name or not re.fullmatch(rf"(?:{_PIECE})(?:\.(?:{_PIECE}))*", name):
        raise InputError(f"{source}: expected a name such as table:catalog.schema.pairs")
    return [piece[1:-1] if piece[0] == "`" else piece for piece in re.findall(_PIECE, name)]


def table_name(source: str, suffix: str = "") -> str:
    """With each piece quoted, so that it can stand in SQL. Delta's parser takes no parameters."""
    return "`" + "`.`".join(table_pieces(source)) + suffix + "`"


def drop_table(spark: Any, name: str) -> None:
    spark.sql(f"DROP TABLE IF EXISTS {name}")


@contextmanager
def refusals(subject: str) -> Iterator[None]:
    """Turn Spark's refusal of a name, a right or an operation into one line."""
    from pyspark.errors import AnalysisException, UnsupportedOperationException

    try:
        yield
    except (AnalysisException, UnsupportedOperationException) as error:
        raise InputError(f"{subject}: {first_line(error)}") from None


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].partition(" SQLSTATE")[0]
