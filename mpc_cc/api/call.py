"""The one public function."""

import logging
from typing import Any

from mpc_cc.api.dispatch import run
from mpc_cc.api.keywords import errors_in_keywords, in_keywords
from mpc_cc.api.request import REVIEW_TABLES, Request, split_options
from mpc_cc.api.result import Result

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
        return Result(*run(request), tables)


def _notify(notice: str) -> None:
    _log.warning(in_keywords(notice))
