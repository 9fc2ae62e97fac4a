"""What a user can say about the input. Whatever is None is detected."""

import codecs
import math
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from mpc_cc.errors import InputError
from mpc_cc.options.declaring import Group, check_declared, checked_number, declare
from mpc_cc.spelling import either, option

Format = Literal[
    "csv",
    "tsv",
    "edgelist",
    "parquet",
    "gr",
    "metis",
    "mtx",
    "konect",
    "jsonl",
    "json",
    "matrix",
    "groups",
]
Coverage = Literal["auto", "complete", "blocked", "nearest"]
Metric = Literal["cosine", "euclidean", "dot"]

SOURCE_COLUMN = "source_dataset"
FORMATS = get_args(Format)

DEFAULT_THRESHOLD = 0.5
DEFAULT_MISSING = 0.0
STRICTEST_LEVEL = 31
DEFAULT_NEIGHBORS = 10

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


def number_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def level_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _column(group: Group, help: str, everyday: bool = True) -> Any:
    return declare(None, group, help, "COLUMN", everyday=everyday)


@dataclass(frozen=True)
class InputOptions:
    """Columns go by name, or by position from 1. A table is a path or a frame."""

    threshold: Any = declare(  # "auto" becomes None, with `fit_threshold`
        None,
        Group.MEANING,
        "pairs at or above it attract (default: 0.5 for probabilities; for other scores, a level "
        f"is chosen); auto fits either to {option('labels')}",
        "T",
        kind=number_or_auto,
        everyday=True,
    )
    level: Any = declare(
        None,
        Group.MEANING,
        f"how strict to be, from 0 (connected components) to {STRICTEST_LEVEL}, or auto. With it, "
        f"{option('threshold')} only drops the pairs below it",
        "N",
        kind=level_or_auto,
        everyday=True,
    )
    score: str | int | None = _column(Group.MEANING, "the scores: higher is more alike")
    distance: str | int | bool | None = _column(
        Group.MEANING,
        "the distances: lower is more alike" + either("", ". True takes a matrix's values"),
    )
    bucket: Any = declare(  # a sequence of columns, or their names with commas between
        None,
        Group.MEANING,
        "rows are a record and its bucket, not a pair",
        "COLUMN[,COLUMN]",
        everyday=True,
    )
    vectors: str | int | bool | None = _column(
        Group.MEANING,
        "rows are records, and this column holds their vectors"
        + either("; a .npy file needs no flag", ". True takes the rows of an array"),
    )
    neighbors: int | None = declare(
        None,
        Group.MEANING,
        f"for vectors, how many nearest to list (default: {DEFAULT_NEIGHBORS})",
        "K",
        kind=int,
        limits=(1, 1000),
    )
    metric: str | None = declare(
        None,
        Group.MEANING,
        "for vectors: cosine (default), euclidean or dot",
        "NAME",
        choices=get_args(Metric),
    )
    unweighted: bool = declare(
        False, Group.MEANING, "use no score: every pair is an edge", everyday=True
    )
    coverage: str | None = declare(
        None,
        Group.MEANING,
        "which pairs the list holds: complete, all above some floor; blocked, what blocking rules "
        "found; nearest, each record's nearest; or auto (default)",
        "NAME",
        choices=get_args(Coverage),
    )
    missing: float | None = declare(
        None,
        Group.MEANING,
        f"an absent pair's score, in place of {option('coverage')}",
        "M",
        kind=float,
    )

    src: str | int | None = _column(Group.RECORDS, "the first id: a name, or a position from 1")
    dst: str | int | None = _column(Group.RECORDS, "the second id")
    sources: Any = declare(  # written as the columns of `bucket` are
        None, Group.RECORDS, "the two columns that name each side's source", "LEFT,RIGHT"
    )
    two_tables: bool | None = declare(
        None,
        Group.RECORDS,
        "the two id columns belong to different tables",
        opposite="equal ids are one record, whatever the columns are called",
    )
    no_partner: str | int | None = declare(
        None, Group.RECORDS, "an id such as NA or -1 that stands for no match", "ID"
    )
    vertices: Any = declare(
        None,
        Group.RECORDS,
        "all records, with their own columns, so that those in no pair come out too",
        "FILE",
        everyday=True,
    )
    id_column: str | int | None = _column(
        Group.RECORDS, f"the ids in {option('vertices')} and in tables of clusters", everyday=False
    )

    prefer: str | None = declare(
        None,
        Group.OUTPUTS,
        "keep the record with the largest, or the least, value there (default: the most central)",
        "COLUMN[:min]",
        everyday=True,
    )

    format: str | None = declare(
        None, Group.FORM, "one of " + ", ".join(FORMATS), "NAME", choices=FORMATS
    )
    header: bool | None = declare(
        None, Group.FORM, "the first row names the columns", opposite="the first row is data"
    )
    delimiter: str | None = declare(None, Group.FORM, "one character, tab or space", "CHAR")
    encoding: str | None = declare(None, Group.FORM, "such as utf-8 or cp1252", "NAME")
    decimal: str | None = declare(None, Group.FORM, "the decimal mark of scores: . or ,", "CHAR")
    unchecked: bool = declare(
        False, Group.FORM, "keep a reading of the columns that their values seem to contradict"
    )

    labels: Any = declare(  # a table, or a list of them
        None,
        Group.KNOWLEDGE,
        "pairs judged yes or no, which are always obeyed. There may be several files",
        "FILE",
        repeats=True,
        everyday=True,
    )
    fit_threshold: bool = declare(
        False, Group.KNOWLEDGE, f"as {option('threshold', 'auto')}, from the threshold given"
    )
    one_per: str | None = _column(
        Group.KNOWLEDGE,
        f"no cluster holds a value of this column of {option('vertices')}, or {SOURCE_COLUMN}, "
        "twice",
    )
    initial: Any = declare(
        None,
        Group.KNOWLEDGE,
        "start from this clustering; the result costs no more",
        "FILE",
        everyday=True,
    )
    keep_ids: bool = declare(
        False,
        Group.KNOWLEDGE,
        f"clusters keep the ids that they had in {option('initial')}",
        everyday=True,
    )

    # No flags, but how one table is to be read:
    weighs_records: bool = True  # as the ladder must, and some algorithms cannot
    is_labels: bool = False  # pairs with a column of answers
    with_fields: bool = False  # keep the other columns of a list of vertices
    whole_records: bool = False  # keep all of its columns, as they are
    id_names: tuple[str, ...] = ()  # what the pairs call their ids,
    source_name: str = SOURCE_COLUMN  # and their sources
    folders: tuple[tuple[str, str | None], ...] = ()  # such as year=2020, around one file

    def __post_init__(self) -> None:
        check_declared(self)
        if self.header not in (None, True, False):
            raise InputError(f"header must be True, False or None, not {self.header!r}")
        if self.keep_ids and self.initial is None:
            raise InputError(
                f"{option('keep_ids', True)} needs {option('initial')}, "
                "the clustering whose ids are to be kept"
            )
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
    def takes_any_scale(self) -> bool:
        """Whether scores can do without the default threshold, which suits only those in [0, 1]."""
        is_free = self.weighs_records and self.missing is None and self.coverage in (None, "auto")
        return is_free or self.threshold is not None

    @property
    def names_score(self) -> bool:
        """Whether a flag says which values are the scores, or the distances."""
        return self.score is not None or self.distance is not None

    @property
    def may_be_matrix(self) -> bool:
        return self.src is None and not (self.bucket or self.is_labels)

    @property
    def for_edges(self) -> "InputOptions":
        """Without the other inputs, so that it is small enough to send to executors."""
        return replace(self, vertices=None, initial=None, labels=None, keep_ids=False)

    @property
    def for_records(self) -> "InputOptions":
        """What also applies to a list of vertices or a clustering."""
        of_columns = ("one_per", "with_fields", "whole_records", "id_column", "id_names")
        kept = ("encoding", "source_name", "vectors", *of_columns)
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
        for name in ("distance", "vectors"):
            if getattr(self, name) is False:
                object.__setattr__(self, name, None)
        for name in ("bucket", "sources"):
            if (given := getattr(self, name)) is not None:
                several = isinstance(given, list | tuple)
                names = given if several else map(str.strip, str(given).split(","))
                object.__setattr__(self, name, tuple(names) or None)
        if self.sources and (len(self.sources) != 2 or self.two_tables is not None):
            raise InputError(
                f"pass {option('sources', like='LEFT,RIGHT')} with two columns, "
                f"and no {option('two_tables')}"
            )
        if self.bucket and (self.sources or self.two_tables):
            raise InputError(
                f"{option('bucket')} takes each record's source from a column {SOURCE_COLUMN}"
            )
        meanings = ("score", "distance", "bucket", "vectors")
        given = [option(name) for name in meanings if getattr(self, name) is not None]
        given += [option("unweighted", True)] if self.unweighted else []
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} contradict each other: pass one")
        if self.bucket and self.dst is not None:
            raise InputError(
                f"a row of {option('bucket')} has one record: "
                f"name its column with {option('src')} alone"
            )
        if not self.bucket and (self.src is None) != (self.dst is None):
            raise InputError(
                f"{option('src')} and {option('dst')} go together: name both id columns"
            )

    def _check_levels(self) -> None:
        for name, value in (("threshold", self.threshold), ("missing", self.missing)):
            try:
                finite = value is None or math.isfinite(value)
            except TypeError:
                finite = False
            if not finite:
                raise InputError(f"{option(name)} must be a finite number, not {value!r}")
        if self.missing is not None and self.coverage not in (None, "auto"):
            raise InputError(
                f"{option('missing')} and {option('coverage')} both say what an absent pair is: "
                "pass one"
            )
        if self.level is not None:
            return self._check_ladder()
        threshold, missing = self.levels
        if self.distance is not None:
            if not self.takes_any_scale or threshold <= 0:
                hint = f". To fit it to labels, add {option('fit_threshold', True)}"
                raise InputError(
                    f"{option('distance')} needs a {option('threshold')} above 0: "
                    f"closer pairs attract{hint * self.fit_threshold}"
                )
            if self.missing is not None and missing <= threshold:
                raise InputError(
                    f"an absent pair is far apart: {option('missing')} must be above "
                    + option("threshold")
                )
        elif missing >= threshold:
            default = " by default" if self.missing is None else ""
            raise InputError(
                f"an absent pair scores {missing:g}{default}, which is not below the threshold "
                f"{threshold:g}. Pass a lower {option('missing')}: for a signed network, "
                f"{option('threshold', 0)} {option('missing', -1)} makes an absent pair repel like "
                f"a score of -1, and {option('missing', -0.01)} makes it nearly neutral"
            )

    def _check_ladder(self) -> None:
        if self.level != "auto":
            level = checked_number("level", self.level, int, 0, STRICTEST_LEVEL)
            object.__setattr__(self, "level", level)
        if self.missing is not None or self.coverage not in (None, "auto"):
            raise InputError(
                f"a level says what an absent pair is, so {option('level')} goes with neither "
                f"{option('coverage')} nor {option('missing')}"
            )
        if not self.weighs_records:
            raise InputError(f"this {option('algorithm')} cannot weigh records, as a level needs")

    def _check_text(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise InputError(
                    f"{option('delimiter')} must be one ASCII character, tab or space, "
                    f"not {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} must be . or , and not {self.decimal!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"{option('encoding', self.encoding)} is no known encoding"
                ) from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)
