"""The one public function."""

import logging
import os
import sys
from collections.abc import Sequence
from typing import Any, Literal

from mpc_cc.api.keywords import errors_in_keywords, in_keywords
from mpc_cc.api.result import Result
from mpc_cc.api.types import (
    Algorithm,
    Column,
    Coverage,
    EngineName,
    Format,
    Path,
    Refine,
    Table,
    Tuning,
)
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.labels import label_sources
from mpc_cc.io.writing import LocalOutputs, output_format
from mpc_cc.objective.coverage import NO_SCORES
from mpc_cc.report.outcome import coverage_sentence, warnings
from mpc_cc.run.dispatch import run
from mpc_cc.run.request import REVIEW_TABLES, Request, split_options

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

_log = logging.getLogger("mpc_cc")


def cluster(
    edges: Any,
    *,
    threshold: float | Literal["auto"] | None = None,
    coverage: Coverage = "auto",
    missing: float | None = None,
    src: Column | None = None,
    dst: Column | None = None,
    score: Column | None = None,
    distance: Column | bool | None = None,
    bucket: Column | Sequence[Column] | None = None,
    unweighted: bool = False,
    sources: str | Sequence[Column] | None = None,
    two_tables: bool | None = None,
    format: Format | None = None,
    vertices: Table = None,
    id_column: Column | None = None,
    labels: Table = None,
    fit_threshold: bool = False,
    one_per: str | None = None,
    initial: Table = None,
    keep_ids: bool = False,
    review: bool = False,
    questions: bool | Path = False,
    algorithm: Algorithm = "flip",
    refine: Refine | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    certify: bool = False,
    exact: bool = False,
    engine: EngineName | None = None,
    machines: int | None = None,
    machine_memory: int | str | None = None,
    checkpoint: Path | None = None,
    **tuning: Unpack[Tuning],
) -> Result:
    """Find the clusters with the fewest disagreements: edges cut plus non-edges joined.

    Parameters
    ----------
    edges
        Pairs that look alike: a path, an (m, 2) array, a pandas, polars, Arrow or Spark frame, a
        GraphFrame, a networkx graph or a scipy sparse matrix.
    threshold
        A pair attracts above this score and repels below it. The default is 0.5, or a guess for
        nearest neighbours. "auto" fits it to `labels`.
    coverage
        Which pairs the list holds, and so what an absent pair says. "complete" is every pair above
        some floor, "blocked" is whatever blocking rules found, and "nearest" is each record's k
        nearest. "auto" decides from the data.
    missing
        The score of an absent pair, in place of `coverage`.
    src, dst, score
        The columns of the two ids and of the score, if they cannot be told by their names.
    distance
        A column of distances, which attract below `threshold`. True takes a matrix's values.
    bucket
        One column or several: each row is then a record and its LSH bucket, not a pair.
    unweighted
        Use no score: every pair is an edge.
    sources
        The two columns that name each side's source. A record is a source and an id together.
    two_tables
        True if the two id columns belong to different tables, and False if they do not.
    format
        The format of a file, if it cannot be detected.
    vertices
        A table of all records, so that those in no pair come out too. Its other columns are shown
        in questions and in the report.
    id_column
        The column of ids in `vertices` and `initial`.
    labels
        Pairs that a person has judged, with a column `match`, or a list of such tables. They are
        always obeyed.
    fit_threshold
        Fit the threshold to `labels`, starting from the `threshold` given.
    one_per
        No cluster holds two records with one value in this column of `vertices`, or with
        "source_dataset", from one source.
    initial
        A clustering to start from. The result costs no more.
    keep_ids
        Clusters keep the ids that they had in `initial`.
    review
        Also make the tables "clusters", "records", "overruled" and "questions".
    questions
        Make the table "questions" alone. A path also writes it there.
    algorithm
        "flip" is the paper's search, flip and search; "iterated" flips several times;
        "local-search" never does; "pivot" is the classic baseline. "sequential", "sublinear" and
        "streaming" are the paper's other models, and run on one machine.
    refine
        The effort after the search. The default is "standard". "off" leaves the paper's result.
    time_limit
        Keep improving for about this many seconds.
    seed
        The same input, options and seed give the same clusters, unless there is a time limit.
    certify
        Also prove a lower bound on the optimum.
    exact
        Search for a proven optimum until `time_limit`, or for 60 s. It needs the extra `exact`.
    engine
        The default is "spark" for a Spark frame, and otherwise "embedded".
    machines
        The number of blocks. By default it follows from the input's size.
    machine_memory
        The most that one machine may hold in a round, such as "256MB".
    checkpoint
        A folder in which to save progress, and from which to resume.
    **tuning
        The paper's parameters (docs/algorithm.md), and `header`, `delimiter`, `encoding` and
        `decimal` for a text file (docs/inputs.md).

    Raises
    ------
    InputError
        For bad input or options. Notices go to the logger "mpc_cc".

    Examples
    --------
    >>> cluster([(1, 2), (2, 3), (1, 3), (3, 4)]).to_arrow()["cluster_id"].to_pylist()
    [1, 1, 1, 4]
    """
    options = {**locals(), **tuning}  # This comes first, while the arguments are the only locals.
    for name in ("edges", "review", "questions", "tuning"):
        del options[name]
    return _cluster(edges, options, review, questions)


def _cluster(edges: Any, options: dict[str, Any], review: bool, questions: Any) -> Result:
    tables: tuple[str, ...] = REVIEW_TABLES if review else ("questions",) if questions else ()
    tables += ("changes",) if options.get("keep_ids") else ()
    with errors_in_keywords():
        request = Request(
            edges,
            *split_options(edges, options),
            tables,
            bool(review),
            _notify,
            with_components=bool(review),
        )
        with LocalOutputs() as outputs:
            path = os.fspath(questions) if is_path(questions) else None
            if path is not None:
                reading, format = request.reading, output_format(path, None, False)
                inputs = [edges, reading.vertices, reading.initial, *label_sources(reading.labels)]
                outputs.check(path, filter(is_path, inputs), format)
            stats, found = run(request)
            result = Result(stats, found, tables)
            if path is not None:
                outputs.table([result.to_arrow("questions")], path, format, for_people=True)
    if sentence := coverage_sentence(stats):
        # For plain edges the paper's objective is no news.
        plain = stats["objective"]["reason"] == NO_SCORES
        _log.log(logging.INFO if plain else logging.WARNING, in_keywords(sentence))
    for warning in warnings(stats):
        _notify(warning)
    return result


def _notify(notice: str) -> None:
    _log.warning(in_keywords(notice))
