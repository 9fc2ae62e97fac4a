"""The review table of clusters: size, density, disagreements and lead. One aggregation."""

import numpy as np

from mpc_cc.graph.block import Block, primary_arcs, repulsions
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.review.leads import record_leads
from mpc_cc.review.names import Listing

_EDGES, _CUT_EDGES, _CUT_WEIGHT, _TWICE_JOINED = _SUMS = range(4)
_LEAD = len(_SUMS)  # of this column, the least is taken
_NO_LEAD = np.iinfo(np.int64).max


def cluster_review(graph: Graph, clustering: Clustering, proven: Held | None = None) -> Held:
    """`proven` is from a certificate, and adds a column."""
    both, scale = (graph.blocks, clustering.views), graph.objective.scale
    mail = aggregate(graph.engine, "output/clusters", len(_SUMS), _tally, *both, scale)
    return graph.engine.local(_list, mail, *both, scale, proven)


def _tally(machine: Machine, block: Block, view: View, scale: int) -> Partials:
    tails, heads, weights = primary_arcs(block)
    inside = view.labels[tails] == view.labels[heads]
    cut = ~inside & (weights > 0)
    rows = np.zeros((len(view.labels), _LEAD + 1), np.int64)
    np.add.at(rows[:, _EDGES], tails[inside & (weights > 0)], 1)
    # Each member first pays for all its mates as absent pairs. A listed pair corrects that.
    own = block.weights[: block.size].astype(np.int64)
    rows[: block.size, _TWICE_JOINED] = block.unit * own * (view.masses[: block.size] - own)
    listed = np.maximum(-weights[inside], 0) - repulsions(block, tails[inside], heads[inside])
    np.add.at(rows[:, _TWICE_JOINED], tails[inside], 2 * listed)
    for ends in (tails[cut], heads[cut]):
        np.add.at(rows[:, _CUT_EDGES], ends, 1)
        np.add.at(rows[:, _CUT_WEIGHT], ends, weights[cut])
    leads = record_leads(block, view, scale).leads
    known = np.flatnonzero(np.isfinite(leads) & (view.sizes[: block.size] > 1))
    rows[:, _LEAD] = _NO_LEAD
    rows[known, _LEAD] = np.rint(leads[known] * scale)
    return Partials(view.labels.astype(np.int64), rows)


def _list(
    machine: Machine, mail: Mail, block: Block, view: View, scale: int, proven: np.ndarray | None
) -> Outbox:
    leaders = np.flatnonzero(view.labels[: block.size] == block.vertices[: block.size])
    sums, sizes = totals(mail)[0][leaders], view.sizes[leaders].astype(np.int64)
    pairs = sizes * (sizes - 1) // 2
    values = {
        "size": sizes,
        "density": np.where(pairs > 0, sums[:, _EDGES] / pairs.clip(1), 1.0),
        "cut_edges": sums[:, _CUT_EDGES].copy(),
        "missing_edges": pairs - sums[:, _EDGES],
        "disagreements": (sums[:, _TWICE_JOINED] // 2 + sums[:, _CUT_WEIGHT]) / scale,
    }
    if proven is not None:
        values["proven"] = proven[leaders]
    values["lead"] = np.where(sums[:, _LEAD] == _NO_LEAD, np.nan, sums[:, _LEAD] / scale)
    return Outbox({"clusters": Listing({"cluster_id": block.vertices[leaders]}, values)})
