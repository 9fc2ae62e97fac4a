"""The pairs of clusters that came nearest to being one. No round.

Two clusters are worth merging once the pull of their listed pairs passes the push that they would
feel with none. Each machine proposes pairs of clusters by single records, and then all machines
add up the pull between those few.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, primary_arcs
from mpc_cc.graph.keys import positions
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, local_labels
from mpc_cc.runtime.jit import kernel, wide

MERGES = 6
PROPOSALS = 200
LEAST_PULL = 0.5  # as a share of the push


class Merge(NamedTuple):
    labels: tuple[int, int]
    rise: float  # of the cost, if they were merged
    link: tuple[int, int]  # the ends of their strongest pair, in the order of `labels`


def missed_merges(graph: Graph, clustering: Clustering) -> list[Merge]:
    """The nearest first, and each cluster once. Those that a constraint forbids are left out
    where they would pay."""
    engine, both = graph.engine, (graph.blocks, clustering.views)
    _, products, keys = _best(np.concatenate(engine.local(_propose, *both).reports)).T.copy()
    pushes = -products * graph.objective.unit
    reports = engine.local(_pulls, *both, keys).reports
    pulls = np.sum([own for own, _ in reports], axis=0)
    links = sorted(link for _, own in reports for link in own)
    strongest = {place: ends for _, *ends, place in links}
    shares, taken, found = pulls / pushes, set[int](), []
    for place in np.argsort(-shares, kind="stable").tolist():
        labels = divmod(int(keys[place]), 1 << 31)
        if LEAST_PULL <= shares[place] <= 1 and taken.isdisjoint(labels):
            rise = int(pushes[place] - pulls[place]) / graph.objective.scale
            found.append(Merge(labels, rise, tuple(strongest[place])))
            taken.update(labels)
    return found[:MERGES]


def _best(rows: np.ndarray) -> np.ndarray:
    """The first rows in their own order, one for each pair of clusters."""
    rows = rows[np.lexsort(rows.T[::-1])]
    return rows[np.sort(np.unique(rows[:, 2], return_index=True)[1])[:PROPOSALS]]


def _propose(machine: Machine, block: Block, view: View) -> Outbox:
    return Outbox(report=_best(_proposals(block, view, local_labels(block, view.labels))))


@kernel
def _proposals(block: Block, view: View, codes: np.ndarray) -> np.ndarray:
    """For records that are drawn to a cluster no smaller than their own: how far pull and push are
    from a tie, the product of the two masses negated, and the two labels as one key."""
    rows, count = np.empty((block.size, 3), np.int64), 0
    pulls = np.zeros(len(codes), np.int64)
    for vertex in range(block.size):
        arcs, mass = range(block.offsets[vertex], block.offsets[vertex + 1]), view.masses[vertex]
        for arc in arcs:
            pulls[codes[block.neighbors[arc]]] += block.affinity[arc]
        best = (1 << 62, 0, 0)
        for arc in arcs:
            head = block.neighbors[arc]
            pull, pulls[codes[head]] = pulls[codes[head]], 0
            push = block.unit * block.weights[vertex] * view.masses[head]
            is_drawn = pull >= LEAST_PULL * push > 0
            if is_drawn and codes[head] != codes[vertex] and view.masses[head] >= mass:
                one, other = wide(view.labels[vertex]), wide(view.labels[head])
                gap = wide(2**30 * (abs(pull - push) / max(pull, push)))
                key = min(one, other) << 31 | max(one, other)
                bid = (gap, -wide(mass) * view.masses[head], key)
                best = bid if bid < best else best
        if best[0] < 1 << 62:
            rows[count, 0], rows[count, 1], rows[count, 2] = best
            count += 1
    return rows[:count]


def _pulls(machine: Machine, block: Block, view: View, keys: np.ndarray) -> Outbox:
    """Report the pull on this machine for each key, and its strongest pair."""
    is_wanted = np.isin(view.labels, np.divmod(keys, 1 << 31))
    tails, heads, worths = primary_arcs(block)
    arcs = np.flatnonzero(is_wanted[tails] & is_wanted[heads])
    ends = np.stack([tails[arcs], heads[arcs]])
    low, high = np.take_along_axis(ends, view.labels[ends].argsort(axis=0), axis=0)
    places = positions(view.labels[low].astype(np.int64) << 31 | view.labels[high], keys)
    pushes = block.unit * block.weights[low].astype(np.int64) * block.weights[high]
    pulls = np.zeros(len(keys) + 1, np.int64)  # The last is for all other pairs of clusters.
    np.add.at(pulls, places, worths[arcs] + pushes)
    links = np.column_stack([worths[arcs], block.vertices[low], block.vertices[high], places])
    links = links[np.lexsort(links.T[::-1])[::-1]]
    return Outbox(report=(pulls[:-1], links[np.unique(links[:, 3], return_index=True)[1]].tolist()))
