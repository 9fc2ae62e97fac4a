"""What can be done with a graph that has a ladder."""

from dataclasses import replace

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, take
from mpc_cc.objective.ladder.climbing import climb
from mpc_cc.objective.ladder.measures import Level, Measures, Scale
from mpc_cc.objective.ladder.rounds import NO_CELLS, gather
from mpc_cc.objective.ladder.sampling import receive_sample
from mpc_cc.objective.ladder.summary import Example, Ladder
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names


def climbed(graph: Graph, around: np.ndarray | None = None) -> Held:
    """A Climb on the first machine, and an empty one on the others. One round.

    It is of the sample that chose the level, unless `around` holds a few vertices: their
    neighbourhoods then come first.
    """
    assert graph.ladder is not None and graph.measures is not None
    engine, cells = graph.engine, NO_CELLS
    if around is not None and graph.ladder.share < 1:
        cells = np.concatenate(engine.local(_cells, graph.blocks, graph.measures, around).reports)
    mail, _ = gather(engine, graph.blocks, graph.measures, cells)
    return engine.local(_climb, mail, graph.ladder.scale, graph.objective)


def with_names(graph: Graph) -> Ladder | None:
    """The ladder, with keys for the ends of the examples beside its level. No round."""
    ladder = graph.ladder
    if ladder is None:
        return None
    shown = {ladder.chosen: ladder.looser, ladder.chosen + 1: ladder.stricter}
    wanted = [end for pair in ladder.looser + ladder.stricter for end in pair[:2]]
    reports = graph.engine.local(_keys, graph.blocks, graph.names, wanted).reports
    keys = {vertex: key for report in reports for vertex, key in report.items()}
    parted = {
        level: [Example(keys[src], keys[dst], score) for src, dst, score in pairs]
        for level, pairs in shown.items()
    }
    return replace(ladder, parted=parted)


def _cells(machine: Machine, block: Block, measures: Measures, around: np.ndarray) -> Outbox:
    return Outbox(report=measures.cells[np.isin(block.vertices[: block.size], around)])


def _climb(machine: Machine, mail: Mail, scale: Scale, objective: Level) -> Outbox:
    return Outbox(climb(receive_sample(mail), scale, objective))


def _keys(machine: Machine, block: Block, names: Names, wanted: list[int]) -> Outbox:
    own = [vertex for vertex in wanted if block.first <= vertex < block.first + block.size]
    return Outbox(report={v: take(names.keys, np.array([v - block.first])) for v in own})
