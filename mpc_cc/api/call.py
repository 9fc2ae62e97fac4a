"""The one public function."""

import logging
from typing import Any

from mpc_cc.api.dispatch import run
from mpc_cc.api.keywords import errors_in_keywords, in_keywords
from mpc_cc.api.request import REVIEW_TABLES, Request, split_options
from mpc_cc.api.result import Result
from mpc_cc.objective.coverage import NO_SCORES
from mpc_cc.report.outcome import coverage_sentence, warnings

_log = logging.getLogger("mpc_cc")


def cluster(edges: Any, *, review: bool = False, **options: Any) -> Result:
    """Find the clusters with the fewest disagreements: edges cut plus non-edges joined.

    `edges` is a path, an (m, 2) array, a pandas, Arrow or Spark frame, a GraphFrame, a networkx
    graph or a scipy sparse matrix. The options are the flags of `mpc-cc cluster` as keywords,
    such as algorithm, refine, time_limit, seed, threshold, initial, certify and machines.
    `review` also lists what a person should check. Bad input raises InputError, and notices go to
    the logger "mpc_cc".

    >>> cluster([(1, 2), (2, 3), (1, 3), (3, 4)]).to_arrow()["cluster_id"].to_pylist()
    [1, 1, 1, 4]
    """
    tables: tuple[str, ...] = REVIEW_TABLES if review else ()
    tables += ("changes",) if options.get("keep_ids") else ()
    with errors_in_keywords():
        request = Request(edges, *split_options(edges, options), tables, bool(review), _notify)
        result = Result(*run(request), tables)
    if sentence := coverage_sentence(result.stats):
        # For plain edges the paper's objective is no news.
        plain = result.stats["objective"]["reason"] == NO_SCORES
        _log.log(logging.INFO if plain else logging.WARNING, in_keywords(sentence))
    for warning in warnings(result.stats):
        _notify(warning)
    return result


def _notify(notice: str) -> None:
    _log.warning(in_keywords(notice))
