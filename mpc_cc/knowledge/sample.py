"""Bring a bounded part of the graph to one machine, for fitting a threshold or posing questions.

A small graph goes whole, in one round. Of a larger one, four more rounds choose the surroundings
of labelled records and of clusters, which are drawn with odds that follow their pairs of records.
The choice does not depend on the machines.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.knowledge.facts import NO_PAIRS, Answers, Facts
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address
from mpc_cc.objective.constraints import Tags
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.own_constraints import (
    NO_GROUP,
    OwnConstraints,
    receive_constraints,
    receive_tags,
    send_constraints,
)
from mpc_cc.paper.stages.clustering import Clustering, View
from mpc_cc.refinement.subgraphs import receive_subgraph, send_subgraphs
from mpc_cc.runtime.jit import kernel

MOST_ARCS = 1_000_000
"""In a sample, with a vertex counted as an arc. It is clustered a few dozen times."""

BYTES_PER_ARC = 64

HOPS = 3
_STEPS = 4  # of priority, for each halving of a vertex's odds. The lowest priority goes first
_HOP = 2 * _STEPS
_CLUSTERS, _NEVER = 16 * _STEPS, 128 * _STEPS  # the priorities of labels come before the first
_SHADES = 16  # so that a part of one priority can be taken


class Sample(NamedTuple):
    vertices: np.ndarray  # int32, sorted global numbers; all else is numbered from 0
    graph: Csr
    labels: np.ndarray  # of the clustering, if there is one
    sizes: np.ndarray  # of each vertex's cluster, in the whole graph
    groups: np.ndarray  # as in Constraints
    sources: Tags
    noes: Tags
    answers: Answers


def on_sample(
    graph: Graph,
    clustering: Clustering | None,
    facts: Facts,
    step: Callable[..., Outbox],
    *arguments: Any,
    wanted: np.ndarray = NO_PAIRS,
) -> Held:
    """Run step(sample, *arguments) on each machine. Only the first one's sample is not empty.

    The `wanted` pairs come first, as the answered ones do.
    """
    engine, blocks, views = graph.engine, graph.blocks, clustering and clustering.views
    room = min(MOST_ARCS, (engine.budget or 1 << 62) // BYTES_PER_ARC)
    reach, limit, answers = None, _NEVER * _SHADES, facts.answers
    if 2 * graph.edges + graph.vertices > room:
        reach = engine.round("review/sample", _seed, blocks, views, answers.pairs, wanted)
        for _ in range(HOPS):
            reach = engine.round("review/sample", _spread, reach, blocks)
        limit = int(np.searchsorted(np.cumsum(sum(reach.reports)), room, "right"))
        # An answer tests a clustering only if enough of its surroundings is there.
        kept = (_answer_priorities(len(answers.yes)) + 2 * _HOP + 1) * _SHADES <= limit
        answers = answers._replace(pairs=answers.pairs[kept], yes=answers.yes[kept])
    mail = engine.round("review/sample", _send, blocks, views, facts.constraints, reach, limit)
    return engine.local(_run, mail, graph.unit, answers, step, *arguments)


def _answer_priorities(count: int) -> np.ndarray:
    return (_STEPS * np.log2(np.arange(count) + 1)).astype(np.int16)


def _seed(machine: Machine, block: Block, view: View | None, *lists: np.ndarray) -> Outbox:
    priorities = np.full(block.size, _NEVER, np.int16)
    if view is not None:
        luck = buckets(0, view.labels[: block.size].astype(np.int64), 1 << 30) + 1
        # A large cluster has about size**2 chances, and the luckiest of them counts.
        rarity = np.log2(luck) - 2 * np.log2(view.sizes) + 2 * np.log2(1 << 31)
        priorities = (_CLUSTERS + _STEPS * rarity).astype(np.int16)
    for pairs in lists:
        ends = pairs.ravel() - block.first
        own = (ends >= 0) & (ends < block.size)
        np.minimum.at(priorities, ends[own], _answer_priorities(len(pairs)).repeat(2)[own])
    return Outbox(priorities, {"priorities": to_ghosts(block, priorities)})


def _spread(machine: Machine, mail: Mail, block: Block) -> Outbox:
    priorities = _after_hop(block, with_ghosts(mail.kept, mail.received["priorities"]))
    shades, loads = _shades(priorities, block), block.degrees[: block.size] + 1
    counts = np.bincount(shades, loads, _NEVER * _SHADES)[: _NEVER * _SHADES]
    return Outbox(priorities, {"priorities": to_ghosts(block, priorities)}, counts.astype(np.int64))


def _shades(priorities: np.ndarray, block: Block) -> np.ndarray:
    vertices = block.vertices[: len(priorities)].astype(np.int64)
    return priorities.astype(np.int32) * _SHADES + buckets(0, vertices, _SHADES)


def _send(
    machine: Machine,
    block: Block,
    view: View | None,
    own: OwnConstraints | None,
    reach: Mail | None,
    limit: int,
) -> Outbox:
    own = own or OwnConstraints(np.full(block.size, NO_GROUP, np.int64))
    destinations = np.zeros(len(block.vertices), np.int32)
    if reach is not None:
        priorities = with_ghosts(reach.kept, reach.received["priorities"])
        destinations[_shades(priorities, block) >= limit] = -1
    labels = block.vertices if view is None else view.labels
    sizes = np.ones(block.size, np.int32) if view is None else view.sizes
    leaving = np.flatnonzero(destinations[: block.size] >= 0)
    parcels = {
        **send_subgraphs(machine, block, block.vertices, destinations).send,
        **send_constraints(machine, block, own, destinations),
        "clusters": address(machine, destinations[leaving], labels[leaving], sizes[leaving])[0],
    }
    return Outbox(send=parcels)


def _run(
    machine: Machine,
    mail: Mail,
    unit: int,
    answers: Answers,
    step: Callable[..., Outbox],
    *arguments: Any,
) -> Outbox:
    subgraph, received = receive_subgraph(machine, mail, unit), mail.received
    vertices, (labels, sizes) = subgraph.vertices, received["clusters"].columns
    labels = smallest_member(distinct(labels.astype(np.int64))[1])
    groups = receive_constraints(mail, vertices).groups
    sources, noes = (receive_tags(mail, vertices, channel) for channel in ("sources", "noes"))
    answers = answers.among(vertices)
    sample = Sample(vertices, subgraph.graph, labels, sizes, groups, sources, noes, answers)
    return step(sample, *arguments)


@kernel
def _after_hop(block: Block, priorities: np.ndarray) -> np.ndarray:
    """A hub passes nothing on: it would bring in everything."""
    result = priorities[: block.size].copy()
    for vertex in range(block.size):
        for head in block.neighbors[block.offsets[vertex] : block.offsets[vertex + 1]]:
            if block.degrees[head] <= HUB_DEGREE:
                result[vertex] = min(result[vertex], priorities[head] + _HOP)
    return result
