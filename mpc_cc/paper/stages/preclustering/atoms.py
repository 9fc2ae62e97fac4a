"""Preclustering: drop edges that disagree or join two light vertices, and take the components.

Each machine sends its vertices' signatures, then their lightness, then their labels to their
ghosts: three rounds, and three more to settle, in which the pins travel too.

Labels spread two steps. For small parameters that reaches every heavy vertex of a component, and
nearly every light one. A wider component falls into several atoms.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregation_rounds, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.search import SearchOptions
from mpc_cc.paper.stages.clustering import (
    MEMBER_SUMS,
    Clustering,
    View,
    margins_and_credits,
    measured,
    members,
    own_view,
    share,
)
from mpc_cc.paper.stages.preclustering.signatures import Signatures, agreeing_arcs, sign
from mpc_cc.runtime.jit import kernel


@dataclass(frozen=True)
class Atoms(Clustering):
    """The clustering into atoms and singletons."""

    # Whether each own vertex and ghost belongs to an atom. One that its component does not
    # attract on balance, as with repelling scores, is left out.
    pinned: Held


class Spreading(NamedTuple):
    arcs: np.ndarray  # bool: the arcs that are left
    values: np.ndarray  # of the own vertices: first their lightness, then their labels


def precluster(graph: Graph, options: SearchOptions) -> Atoms:
    engine, blocks, seed = graph.engine, graph.blocks, derive(options.seed, "signature")
    mail = engine.round("precluster/agreement", _send_signatures, blocks, seed)
    mail = engine.round("precluster/lightness", _send_lightness, blocks, mail, options)
    mail = engine.round("precluster/components", _send_labels, blocks, mail)
    stage = "precluster/atoms"
    first, *_, mail = aggregation_rounds(engine, stage, MEMBER_SUMS, _members, blocks, mail)
    mail = engine.round(stage, _share_atoms, blocks, first, mail)
    atoms = measured(graph, mail)
    return Atoms(atoms.views, atoms.cost, engine.local(_pins, blocks, atoms.views, mail))


def _send_signatures(machine: Machine, block: Block, seed: int) -> Outbox:
    signatures = sign(block, seed)
    return Outbox(signatures, {"signatures": to_ghosts(block, *signatures)})


def _send_lightness(machine: Machine, block: Block, mail: Mail, options: SearchOptions) -> Outbox:
    own, ghosts = mail.kept, mail.received["signatures"]
    signatures = Signatures(with_ghosts(own.repelling, ghosts), with_ghosts(own.bits, ghosts, 1))
    arcs = agreeing_arcs(block, signatures, options.agreement)
    edges = block.degrees[: block.size] - own.repelling
    light = edges - _arcs_left(block.offsets, arcs) > options.lightness * edges
    return Outbox(Spreading(arcs, light), {"light": to_ghosts(block, light)})


def _send_labels(machine: Machine, block: Block, mail: Mail) -> Outbox:
    state = _spread(block, mail)
    return Outbox(state, {"labels": to_ghosts(block, state.values)})


def _members(machine: Machine, block: Block, mail: Mail) -> Partials:
    labels = _spread(block, mail).values
    rows = members(block, labels.astype(np.int64))
    return rows._replace(keep=(rows.keep, labels), send={"labels": to_ghosts(block, labels)})


def _share_atoms(machine: Machine, block: Block, first: Mail, last: Mail) -> Outbox:
    """The spread labels already tell which neighbours share an atom, though not yet its name."""
    sums, (rows, labels) = totals(last)
    own = own_view(block, sums, rows)
    pinned = _attracted(block, own._replace(labels=with_ghosts(labels, first.received["labels"])))
    return Outbox(own, {**share(block, own).send, "pinned": to_ghosts(block, pinned)})


def _pins(machine: Machine, block: Block, atoms: View, mail: Mail) -> Outbox:
    return Outbox(with_ghosts(_attracted(block, atoms), mail.received["pinned"]))


def _attracted(block: Block, atoms: View) -> np.ndarray:
    return margins_and_credits(block, block.affinity, atoms)[0] > 0


def _spread(block: Block, mail: Mail) -> Spreading:
    """One step of taking the least label nearby."""
    arcs, values = mail.kept
    if "light" in mail.received:
        light = with_ghosts(values, mail.received["light"])
        arcs = _with_a_heavy_end(block, arcs, light)
        # Heavy vertices get the lowest labels, so that theirs are the ones to spread.
        labels = np.where(light, block.vertices, block.vertices - np.int32(block.owners[-1]))
    else:
        labels = with_ghosts(values, mail.received["labels"])
    return Spreading(arcs, _least_nearby(block, arcs, labels))


@kernel
def _arcs_left(offsets: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(offsets) - 1, np.int32)
    for vertex in range(len(counts)):
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            counts[vertex] += arcs[arc]
    return counts


@kernel
def _with_a_heavy_end(block: Block, arcs: np.ndarray, light: np.ndarray) -> np.ndarray:
    result = arcs.copy()
    for vertex in range(block.size):
        if light[vertex]:
            for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
                if arcs[arc] and light[block.neighbors[arc]]:
                    result[arc] = False
    return result


@kernel
def _least_nearby(block: Block, arcs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    least = labels[: block.size].copy()
    for vertex in range(block.size):
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            if arcs[arc]:
                least[vertex] = min(least[vertex], labels[block.neighbors[arc]])
    return least
