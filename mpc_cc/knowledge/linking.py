"""A looser level, where --one-per links a few sources that hold much the same entities.

The ladder does not know the sources. If its level already finds most of the partners that they
allow, a looser one can add few wrong pairs, and it finds the remaining partners.
"""

from collections import Counter

import numpy as np

from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.own_constraints import OwnConstraints

MOST_SOURCES = 5  # Many more forbid too little.
MOSTLY_LINKED = 0.7
LOOSER = 0.6  # times the level


def linking_level(graph: Graph, constraints: Held) -> int:
    assert graph.ladder is not None
    level = graph.ladder.chosen
    sizes = sum(graph.engine.local(_source_sizes, constraints).reports, Counter[int]())
    if not 1 < len(sizes) <= MOST_SOURCES or sizes.total() < graph.vertices:
        return level
    merges = graph.vertices - graph.ladder.levels[level]["clusters"]
    allowed = graph.vertices - max(sizes.values())
    return round(LOOSER * level) if merges >= MOSTLY_LINKED * allowed else level


def _source_sizes(machine: Machine, own: OwnConstraints) -> Outbox:
    found = (
        column[: MOST_SOURCES + 1].tolist()
        for column in np.unique(own.sources.values, return_counts=True)
    )
    return Outbox(report=Counter(dict(zip(*found))))
