"""The one public function."""

import logging
import os
import sys
from collections.abc import Sequence
from inspect import cleandoc
from textwrap import wrap
from typing import Any, Literal

from mpc_cc.api.keywords import errors_in_keywords
from mpc_cc.api.result import Result
from mpc_cc.api.types import Column, Path, Table, Tuning
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.writing import output_format, outputs_for_form
from mpc_cc.objective.coverage import NO_SCORES
from mpc_cc.options.declaring import declarations
from mpc_cc.options.reading import Coverage, Format, InputOptions, Metric
from mpc_cc.options.running import Algorithm, EngineName, Options, Refine
from mpc_cc.options.tables import TABLES
from mpc_cc.report.outcome import coverage_sentence, warnings
from mpc_cc.run.dispatch import run, session_for
from mpc_cc.run.outputs import Output, Spared
from mpc_cc.run.request import Request, split_options
from mpc_cc.spelling import as_keywords

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

_log = logging.getLogger("mpc_cc")


def cluster(
    edges: Any,
    *,
    threshold: float | Literal["auto"] | None = None,
    level: int | Literal["auto"] | None = None,
    coverage: Coverage = "auto",
    missing: float | None = None,
    src: Column | None = None,
    dst: Column | None = None,
    score: Column | None = None,
    distance: Column | bool | None = None,
    bucket: Column | Sequence[Column] | None = None,
    vectors: Column | bool | None = None,
    neighbors: int | None = None,
    metric: Metric | None = None,
    unweighted: bool = False,
    sources: str | Sequence[Column] | None = None,
    two_tables: bool | None = None,
    format: Format | None = None,
    vertices: Table = None,
    id_column: Column | None = None,
    prefer: str | None = None,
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
    scratch: Path | None = None,
    **tuning: Unpack[Tuning],
) -> Result:
    """Find the clusters with the fewest disagreements: edges cut plus non-edges joined.

    `edges` are pairs that look alike: a path, an (m, 2) array, a pandas, polars, Arrow or Spark
    frame, a GraphFrame, a networkx graph or a scipy sparse matrix. The keywords are the command's
    flags, and a frame may stand for any file.

    Parameters
    ----------
    review
        Also make the tables "clusters", "records", "overruled" and "questions".
    questions
        Make the table "questions" alone. A path also writes it there.
    {options}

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


def _parameters() -> str:
    """The declared options, as the docstring lists them."""
    lines = []
    for name, declared in declarations(InputOptions, Options).items():
        help = as_keywords(declared.help)
        lines += [name, *(f"    {line}" for line in wrap(f"{help[0].upper()}{help[1:]}.", 88))]
    return "\n".join(lines)


cluster.__doc__ = cleandoc(cluster.__doc__ or "").replace("{options}", _parameters())


def _cluster(edges: Any, options: dict[str, Any], review: bool, questions: Any) -> Result:
    given = {**options, "review": review, "questions": questions}
    names = tuple(name for name, table in TABLES.items() if any(map(given.get, table.keywords)))
    with errors_in_keywords():
        request = Request(
            edges,
            *split_options(edges, options),
            names,
            bool(review),
            _notify,
            with_components=bool(review),
            may_want_records=True,
            on_reading=lambda notice: _notify(notice, logging.INFO),
        )
        spared = Spared.of(request)
        if is_path(questions):
            path = os.fspath(questions)
            form = Output("questions", path, output_format(path, None, False))
            with outputs_for_form(path, session_for(request)) as outputs:
                form.check(outputs, spared)
                stats, tables = run(request)
                form.write(outputs, tables)
        else:
            stats, tables = run(request)
    if sentence := coverage_sentence(stats):
        # For plain edges the paper's objective is no news.
        plain = stats["objective"]["reason"] == NO_SCORES
        _notify(sentence, logging.INFO if plain else logging.WARNING)
    for warning in warnings(stats):
        _notify(warning)
    return Result(stats, tables, names, spared)


def _notify(notice: str, level: int = logging.WARNING) -> None:
    _log.log(level, as_keywords(notice))
