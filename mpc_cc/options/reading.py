"""What a user can say about the input. Whatever is None is detected."""

import codecs
import math
from dataclasses import dataclass, replace
from typing import Any

from mpc_cc.errors import InputError

SOURCE_COLUMN = "source_dataset"

FORMATS = ("csv", "tsv", "edgelist", "parquet", "gr", "metis", "mtx", "konect", "jsonl")

COVERAGES = ("auto", "complete", "blocked", "nearest")

DEFAULT_THRESHOLD = 0.5
DEFAULT_MISSING = 0.0

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


@dataclass(frozen=True)
class InputOptions:
    """Each field is the flag of the same name. Columns go by name, or by position from 1."""

    format: str | None = None
    src: str | int | None = None
    dst: str | int | None = None
    sources: Any = None  # two columns, written as those of `bucket` are
    two_tables: bool | None = None  # False is --one-table
    id_column: str | int | None = None
    score: str | int | None = None
    distance: str | int | bool | None = None  # True: the values of a matrix, or the third column
    bucket: Any = None  # one column, or several: a sequence, or names with commas between
    unweighted: bool = False
    threshold: Any = None  # a number; "auto" becomes None, with `fit_threshold`
    fit_threshold: bool = False
    missing: float | None = None
    coverage: str | None = None
    vertices: Any = None  # a path or a frame
    initial: Any = None  # a path or a frame
    labels: Any = None  # a path or a frame, or a list of them
    one_per: str | None = None
    keep_ids: bool = False
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    # No flags, but how one table is to be read:
    is_labels: bool = False  # pairs with a column of answers
    with_fields: bool = False  # keep the other columns of a list of vertices
    id_names: tuple[str, ...] = ()  # what the pairs call their ids,
    source_name: str = SOURCE_COLUMN  # and their sources
    folders: tuple[tuple[str, str | None], ...] = ()  # such as year=2020, around one file

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in FORMATS:
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.coverage not in (None, *COVERAGES):
            raise InputError(
                f"--coverage must be one of {', '.join(COVERAGES)}, not {self.coverage!r}"
            )
        if self.header not in (None, True, False):
            raise InputError(f"header must be True, False or None, not {self.header!r}")
        if self.keep_ids and self.initial is None:
            raise InputError("--keep-ids needs --initial, the clustering whose ids are to be kept")
        if isinstance(self.threshold, str) and self.threshold == "auto":
            object.__setattr__(self, "threshold", None)
            object.__setattr__(self, "fit_threshold", True)
        self._check_columns()
        self._check_levels()
        self._check_text()

    @property
    def levels(self) -> tuple[float, float]:
        """The threshold and the score of an absent pair, with defaults filled in."""
        return (
            DEFAULT_THRESHOLD if self.threshold is None else float(self.threshold),
            DEFAULT_MISSING if self.missing is None else float(self.missing),
        )

    @property
    def for_edges(self) -> "InputOptions":
        """Without the other inputs, so that it is small enough to send to executors."""
        return replace(self, vertices=None, initial=None, labels=None, keep_ids=False)

    @property
    def for_records(self) -> "InputOptions":
        """What also applies to a list of vertices or a clustering."""
        kept = ("encoding", "one_per", "with_fields", "id_column", "id_names", "source_name")
        return InputOptions(**{name: getattr(self, name) for name in kept})

    @property
    def for_labels(self) -> "InputOptions":
        """Labels come from a spreadsheet, so the flags that describe the edges do not apply."""
        return InputOptions(is_labels=True, sources=self.sources)

    def for_vertices(self, edges_have_sources: bool) -> "InputOptions":
        """Where ids hold their source, --one-per source_dataset needs no column."""
        by_id = edges_have_sources and self.one_per == SOURCE_COLUMN
        return replace(self, one_per=None) if by_id else self

    def _check_columns(self) -> None:
        if self.distance is False:
            object.__setattr__(self, "distance", None)
        for name in ("bucket", "sources"):
            if (given := getattr(self, name)) is not None:
                several = isinstance(given, list | tuple)
                names = given if several else map(str.strip, str(given).split(","))
                object.__setattr__(self, name, tuple(names) or None)
        if self.sources and (len(self.sources) != 2 or self.two_tables is not None):
            raise InputError("pass --sources LEFT,RIGHT with two columns, and no --two-tables")
        if self.bucket and (self.sources or self.two_tables):
            raise InputError(f"--bucket takes each record's source from a column {SOURCE_COLUMN}")
        meanings = {"--score": self.score, "--distance": self.distance, "--bucket": self.bucket}
        given = [flag for flag, value in meanings.items() if value is not None]
        given += ["--unweighted"] if self.unweighted else []
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} contradict each other: pass one")
        if self.bucket and self.dst is not None:
            raise InputError("a row of --bucket has one record: name its column with --src alone")
        if not self.bucket and (self.src is None) != (self.dst is None):
            raise InputError("--src and --dst go together: name both id columns")

    def _check_levels(self) -> None:
        for flag, value in (("--threshold", self.threshold), ("--missing", self.missing)):
            try:
                finite = value is None or math.isfinite(value)
            except TypeError:
                finite = False
            if not finite:
                raise InputError(f"{flag} must be a finite number, not {value!r}")
        if self.missing is not None and self.coverage not in (None, "auto"):
            raise InputError("--missing and --coverage both say what an absent pair is: pass one")
        threshold, missing = self.levels
        if self.distance is not None:
            if self.threshold is None or threshold <= 0:
                hint = ". To fit it to labels, add --fit-threshold" * self.fit_threshold
                raise InputError(
                    f"--distance needs a --threshold above 0: closer pairs attract{hint}"
                )
            if self.missing is not None and missing <= threshold:
                raise InputError("an absent pair is far apart: --missing must be above --threshold")
        elif missing >= threshold:
            default = " by default" if self.missing is None else ""
            raise InputError(
                f"an absent pair scores {missing:g}{default}, which is not below the threshold "
                f"{threshold:g}. Pass a lower --missing: for a signed network, "
                "--threshold 0 --missing -1 makes an absent pair repel like a score of -1, "
                "and --missing -0.01 makes it nearly neutral"
            )

    def _check_text(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise InputError(
                    f"--delimiter must be one ASCII character, tab or space, not {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {self.decimal!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is no known encoding") from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)
