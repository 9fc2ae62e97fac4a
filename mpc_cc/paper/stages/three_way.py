"""The three-way pivot across machines.

Vertices that all three clusterings keep together form a cell, and those that two of them do form
a line. Taking cells from the largest down is a greedy independent set: a cell is a pivot once no
earlier cell on its three lines can be one. Each step is an aggregation by line.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, settle

MAX_STEPS = 16
"""A cell that still waits after this many steps becomes a cluster of its own."""

_WAITING = 1  # the low bit of a turn: its cell is not yet known to be a pivot
_NO_TURN = np.iinfo(np.int64).max


def three_way_pivot(
    graph: Graph, first: Clustering, second: Clustering, third: Clustering
) -> Clustering:
    engine, views = graph.engine, (first.views, second.views, third.views)
    mail = aggregate(engine, "pivot/cells", 0, _first_lines, graph.blocks, *views)
    mail = aggregate(engine, "pivot/cells", 1, _cells, mail, third.views)
    state = engine.local(_turns, mail)
    for _ in range(MAX_STEPS):
        mail = aggregate(engine, "pivot/claims", 0, _claims, state, *views)
        state = engine.local(_decide, mail)
        if not any(state.reports):
            break
    return settle(graph, "pivot/clusters", _pivot_keys, state)


def _pair_keys(one: np.ndarray, other: np.ndarray, size: int) -> np.ndarray:
    return one[:size].astype(np.int64) << 31 | other[:size]


def _first_lines(machine: Machine, block: Block, first: View, second: View, _: View) -> Partials:
    vertices = block.vertices[: block.size].astype(np.int64)
    keys = _pair_keys(first.labels, second.labels, block.size)
    return Partials(keys, vertices[:, None].copy(), vertices)


def _cells(machine: Machine, mail: Mail, third: View) -> Partials:
    lines, vertices = totals(mail)
    keys = _pair_keys(lines[:, 0], third.labels, len(vertices))
    return Partials(keys, np.column_stack([np.ones_like(vertices), vertices]))


def _turns(machine: Machine, mail: Mail) -> Outbox:
    """Each vertex's cell's turn, and the turn that claims it: so far its own."""
    sizes, smallest = totals(mail)[0].T
    turns = (-sizes << 32) + (smallest << 1)
    return Outbox((turns, turns | _WAITING))


def _claims(machine: Machine, state: tuple[np.ndarray, np.ndarray], *views: View) -> Partials:
    turns, claims = state
    first, second, third = (view.labels for view in views)
    lines = [_pair_keys(*pair, len(turns)) for pair in ((first, second), (first, third))]
    keys = np.concatenate([lines[0], ~lines[1], _pair_keys(second, third, len(turns)) | 1 << 62])
    bids = np.where(claims >> 1 == turns >> 1, claims, _NO_TURN)
    return Partials(keys, np.tile(bids, 3)[:, None].copy(), state)


def _decide(machine: Machine, mail: Mail) -> Outbox:
    bids, (turns, claims) = totals(mail)
    earliest = bids.reshape(3, -1).min(axis=0)
    claims = np.where(earliest == turns | _WAITING, turns, claims)
    claims = np.where(claims & ~earliest & _WAITING, earliest, claims)
    return Outbox((turns, claims), report=bool((claims & _WAITING).any()))


def _pivot_keys(block: Block, state: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return state[1] >> 1
