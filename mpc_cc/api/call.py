"""The one public function."""

import logging
import os
from typing import Any

from mpc_cc.api.dispatch import run
from mpc_cc.api.keywords import errors_in_keywords, in_keywords
from mpc_cc.api.request import REVIEW_TABLES, Request, split_options
from mpc_cc.api.result import Result
from mpc_cc.io.reading.files import is_path
from mpc_cc.io.reading.labels import label_sources
from mpc_cc.io.writing import LocalOutputs, output_format
from mpc_cc.objective.coverage import NO_SCORES
from mpc_cc.report.outcome import coverage_sentence, warnings

_log = logging.getLogger("mpc_cc")


def cluster(edges: Any, *, review: bool = False, questions: Any = False, **options: Any) -> Result:
    """Find the clusters with the fewest disagreements: edges cut plus non-edges joined.

    `edges` is a path, an (m, 2) array, a pandas, Arrow or Spark frame, a GraphFrame, a networkx
    graph or a scipy sparse matrix. The options are the flags of `mpc-cc cluster` as keywords,
    such as algorithm, refine, time_limit, seed, threshold, initial, certify and machines.
    `review` also lists what a person should check, and `questions` only what to ask one: it is
    True, or a path to write them to. Bad input raises InputError, and notices go to
    the logger "mpc_cc".

    >>> cluster([(1, 2), (2, 3), (1, 3), (3, 4)]).to_arrow()["cluster_id"].to_pylist()
    [1, 1, 1, 4]
    """
    tables: tuple[str, ...] = REVIEW_TABLES if review else ("questions",) if questions else ()
    tables += ("changes",) if options.get("keep_ids") else ()
    with errors_in_keywords():
        request = Request(edges, *split_options(edges, options), tables, bool(review), _notify)
        with LocalOutputs() as outputs:
            path = os.fspath(questions) if is_path(questions) else None
            if path is not None:
                reading, format = request.reading, output_format(path, None, False)
                inputs = [edges, reading.vertices, reading.initial, *label_sources(reading.labels)]
                outputs.check(path, filter(is_path, inputs), format)
            result = Result(*run(request), tables)
            if path is not None:
                outputs.table([result.to_arrow("questions")], path, format, for_people=True)
    if sentence := coverage_sentence(result.stats):
        # For plain edges the paper's objective is no news.
        plain = result.stats["objective"]["reason"] == NO_SCORES
        _log.log(logging.INFO if plain else logging.WARNING, in_keywords(sentence))
    for warning in warnings(result.stats):
        _notify(warning)
    return result


def _notify(notice: str) -> None:
    _log.warning(in_keywords(notice))
