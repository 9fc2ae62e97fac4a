"""What an output's name says of its format."""

import os
from typing import Literal, cast, get_args

from mpc_cc.errors import InputError
from mpc_cc.io.writing.streams import is_stream
from mpc_cc.mpc.spark.catalog import is_table
from mpc_cc.spelling import option

Format = Literal["csv", "parquet", "edits"]

_BY_SUFFIX: dict[str, Format] = {
    ".csv": "csv",
    ".tsv": "csv",
    ".parquet": "parquet",
    ".pq": "parquet",
}
# CSV under one of these names would mislead whatever opens it next.
_OTHER_FORMATS = {".json", ".jsonl", ".xls", ".xlsx", ".orc", ".avro", ".arrow", ".feather"}
_OTHER_COMPRESSIONS = {".zip", ".bz2", ".xz", ".zst"}


def output_format(path: str | None, requested: str | None, spark: bool) -> Format:
    """The format asked for, or else the one that the name implies."""
    if requested in get_args(Format):
        return cast(Format, requested)
    if requested is not None:
        known = "csv, parquet or edits"
        raise InputError(f"{option('output_format')} must be {known}, not {requested!r}")
    suffix = ".parquet" if is_table(path) else _suffix(path)
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if is_stream(path):
        return "csv"
    if spark:
        return "parquet"
    if suffix in _OTHER_FORMATS | _OTHER_COMPRESSIONS:
        raise InputError(
            f"{path}: cannot write {suffix} files; end the name in .csv, .csv.gz, .tsv or .parquet"
        )
    return "csv"


def is_gzip(path: str | None) -> bool:
    return str(path).lower().endswith(".gz")


def separator(path: str | None) -> str:
    return "\t" if _suffix(path) == ".tsv" else ","


def _suffix(path: str | None) -> str:
    return os.path.splitext(str(path).lower().rstrip("/").removesuffix(".gz"))[1]
