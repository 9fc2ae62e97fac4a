"""Keep the cheaper of two clusterings in each region. Three aggregations and a round.

The cost splits over the components of the join of two clusterings. Finding them all could take
many rounds, so those that two steps of label spreading do not close are judged as one region.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, margins_and_credits, measured, share


def cheaper(graph: Graph, first: Clustering, second: Clustering) -> Clustering:
    """A clustering that costs no more than either. `first` wins a tie."""
    engine, both = graph.engine, (first.views, second.views)
    mail = aggregate(engine, "compare/regions", 0, _least_labels, *both)
    mail = aggregate(engine, "compare/regions", 0, _extreme_regions, mail, *both)
    mail = aggregate(engine, "compare/costs", 2, _advantages, mail, graph.blocks, *both)
    open_advantage = sum(engine.local(_open_advantage, mail).reports)
    mail = engine.round("compare/keep", _keep, mail, graph.blocks, *both, open_advantage)
    return measured(graph, mail)


def _by_both_clusters(first: View, second: View, values: np.ndarray) -> Partials:
    size = len(values)
    keys = np.concatenate([first.labels[:size], ~second.labels[:size]], dtype=np.int64)
    return Partials(keys, np.concatenate([values, values], dtype=np.int64))


def _least_labels(machine: Machine, first: View, second: View) -> Partials:
    least = np.minimum(first.labels, second.labels)[: len(first.spans)]
    return _by_both_clusters(first, second, least[:, None])


def _extreme_regions(machine: Machine, mail: Mail, first: View, second: View) -> Partials:
    regions = np.minimum(*np.split(totals(mail)[0][:, 0], 2))
    rows = _by_both_clusters(first, second, np.column_stack([regions, -regions]))
    return rows._replace(keep=regions)


def _advantages(machine: Machine, mail: Mail, block: Block, first: View, second: View) -> Partials:
    extremes, regions = totals(mail)
    leaks = np.logical_or(*np.split(extremes[:, 0] != -extremes[:, 1], 2))
    before, after = (margins_and_credits(block, block.affinity, v)[1] for v in (first, second))
    return Partials(regions, np.column_stack([after - before, leaks]), after - before)


def _open_advantage(machine: Machine, mail: Mail) -> Outbox:
    sums, advantages = totals(mail)
    return Outbox(report=int(advantages[sums[:, 1] > 0].sum()))


def _keep(
    machine: Machine, mail: Mail, block: Block, first: View, second: View, open_advantage: int
) -> Outbox:
    sums, _ = totals(mail)
    taken = np.flatnonzero(np.where(sums[:, 1] > 0, open_advantage > 0, sums[:, 0] > 0))
    own = View(*(column[: block.size].copy() for column in first))
    for column, better in zip(own, second):
        column[taken] = better[taken]
    return share(block, own)
