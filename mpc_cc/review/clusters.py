"""The review table of clusters: size, density and disagreements. One aggregation."""

import numpy as np

from mpc_cc.graph.block import Block, primary_arcs
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.stages.clustering import Clustering, View
from mpc_cc.stages.loading.graph import Graph
from mpc_cc.stages.output.names import Listing

_EDGES, _CUT_EDGES, _CUT_WEIGHT, _SHORTFALL = _COLUMNS = range(4)


def cluster_review(graph: Graph, clustering: Clustering) -> Held:
    both = (graph.blocks, clustering.views)
    mail = aggregate(graph.engine, "output/clusters", len(_COLUMNS), _tally, *both)
    return graph.engine.local(_list, mail, *both)


def _tally(machine: Machine, block: Block, view: View) -> Partials:
    tails, heads, weights = primary_arcs(block)
    inside = view.labels[tails] == view.labels[heads]
    cut = ~inside & (weights > 0)
    rows = np.zeros((len(view.labels), len(_COLUMNS)), np.int64)
    np.add.at(rows[:, _EDGES], tails[inside & (weights > 0)], 1)
    # Every pair inside costs one unit if it is absent. A listed pair corrects that.
    np.add.at(rows[:, _SHORTFALL], tails[inside], np.maximum(-weights[inside], 0) - block.unit)
    for ends in (tails[cut], heads[cut]):
        np.add.at(rows[:, _CUT_EDGES], ends, 1)
        np.add.at(rows[:, _CUT_WEIGHT], ends, weights[cut])
    return Partials(view.labels.astype(np.int64), rows)


def _list(machine: Machine, mail: Mail, block: Block, view: View) -> Outbox:
    leaders = np.flatnonzero(view.labels[: block.size] == block.vertices[: block.size])
    sums, sizes = totals(mail)[0][leaders], view.sizes[leaders].astype(np.int64)
    pairs = sizes * (sizes - 1) // 2
    values = {
        "size": sizes,
        "density": np.where(pairs > 0, sums[:, _EDGES] / pairs.clip(1), 1.0),
        "cut_edges": sums[:, _CUT_EDGES].copy(),
        "missing_edges": pairs - sums[:, _EDGES],
        "disagreements": (pairs * block.unit + sums[:, _SHORTFALL] + sums[:, _CUT_WEIGHT])
        / block.unit,
    }
    return Outbox({"clusters": Listing({"cluster_id": block.vertices[leaders]}, values)})
