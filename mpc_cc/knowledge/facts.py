"""Bring facts to the machines that own their records. Two rounds.

The rows are dealt out, and then sent to the machine whose range of ids holds their key.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import hash_rows
from mpc_cc.graph.keys import positions, ranked
from mpc_cc.graph.rows import Keys
from mpc_cc.io.reading.records import key_tags
from mpc_cc.knowledge.gathering import Knowledge
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.engine import Batch, Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address, concatenate, take
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names
from mpc_cc.objective.own_constraints import NO_GROUP, OwnConstraints, VertexRows

NO_PAIRS = np.empty((0, 2), np.int64)


class Answers(NamedTuple):
    """A bounded sample of the labels, in a random order. Pairs have the shape (k, 2)."""

    pairs: np.ndarray = NO_PAIRS
    yes: np.ndarray = np.empty(0, bool)
    unsure: np.ndarray = NO_PAIRS  # further pairs, which are not to be asked again

    def among(self, vertices: np.ndarray) -> "Answers":
        """Those about these sorted vertices, numbered from 0."""
        rows, unsure = (np.isin(each, vertices).all(axis=1) for each in (self.pairs, self.unsure))
        pairs = (
            np.searchsorted(vertices, each) for each in (self.pairs[rows], self.unsure[unsure])
        )
        return Answers(next(pairs), self.yes[rows], next(pairs))


class Facts(NamedTuple):
    """What is known of a loaded graph. The default is nothing."""

    constraints: Held | None = None  # OwnConstraints
    has_sources: bool = False  # whether any record has one
    checksum: str | None = None  # of the constraints, whatever the layout
    earlier_ids: Held | None = None  # VertexRows, in which an absent record's vertex is -1
    answers: Answers = Answers()  # by global numbers


def attach(graph: Graph, knowledge: Knowledge, batches: Collection[Batch]) -> Facts:
    engine, both = graph.engine, (graph.blocks, graph.names)
    firsts = engine.local(_first_key, graph.names).reports
    owners = np.flatnonzero([len(first) for first in firsts] if graph.vertices else [1])
    mail = engine.deal("load/facts", batches, graph.machines)
    mail = engine.round("load/facts", _to_owners, mail, concatenate(firsts), owners)
    facts = Facts()
    if knowledge.constrains:
        constraints = engine.local(_constraints, mail, *both, knowledge)
        sourced, checksums = zip(*constraints.reports)
        facts = Facts(constraints, any(sourced), f"{sum(checksums) % 2**64:016x}")
    if knowledge.cluster_ids:
        facts = facts._replace(earlier_ids=engine.local(_earlier_ids, mail, graph.names))
    if knowledge.drawn is not None:
        keys, yes = knowledge.drawn
        pairs = np.max(engine.local(_numbers, *both, keys).reports, axis=0).reshape(-1, 2)
        pairs, unsure = np.split(pairs, [len(yes)])
        present = (pairs >= 0).all(axis=1)
        facts = facts._replace(answers=Answers(pairs[present], yes[present], unsure))
    return facts


def _first_key(machine: Machine, names: Names) -> Outbox:
    return Outbox(report=take(names.keys, np.arange(min(1, len(names.keys)))))


def _to_owners(machine: Machine, mail: Mail, firsts: Keys, owners: np.ndarray) -> Outbox:
    parcels = {}
    for channel, (_, (keys, values)) in mail.received.items():
        places = np.zeros(len(keys), np.int64)
        if machine.count > 1 and len(keys):
            ranks = ranked(concatenate([firsts, keys]))[1]
            places = np.searchsorted(ranks[1 : len(firsts)], ranks[len(firsts) :], "right")
        parcels[channel] = address(machine, owners[places], keys, values)[0]
    return Outbox(send=parcels)


def _constraints(
    machine: Machine, mail: Mail, block: Block, names: Names, knowledge: Knowledge
) -> Outbox:
    labelled, sources, noes = (_rows(mail, name, names) for name in ("groups", "sources", "noes"))
    if knowledge.sources_in_keys:
        every = np.arange(block.size, dtype=np.int32)
        sources = VertexRows(every, key_tags(names.keys, knowledge.codec))
    groups = np.full(block.size, NO_GROUP, np.int64)
    groups[labelled.vertices] = labelled.values
    # Checkpoints store this sum, so it must not change. The complements keep the kinds apart.
    own = block.vertices.astype(np.int64)
    checksum = hash_rows(own[labelled.vertices], ~labelled.values)
    checksum += hash_rows(~own[noes.vertices], ~noes.values)
    checksum += hash_rows(~own[sources.vertices], sources.values)
    return Outbox(OwnConstraints(groups, sources, noes), report=(len(sources.values), checksum))


def _rows(mail: Mail, channel: str, names: Names) -> VertexRows:
    """The distinct facts about records of the graph, in order. A record may be listed twice."""
    keys, values = mail.received[channel].columns
    vertices = positions(keys, names.keys)
    order = np.lexsort((values, vertices))
    vertices, values, new = vertices[order], values[order], np.ones(len(order), bool)
    new[1:] = (vertices[1:] != vertices[:-1]) | (values[1:] != values[:-1])
    return VertexRows(vertices[new & (vertices >= 0)], values[new & (vertices >= 0)])


def _earlier_ids(machine: Machine, mail: Mail, names: Names) -> Outbox:
    keys, ids = mail.received["earlier_ids"].columns
    return Outbox(VertexRows(positions(keys, names.keys), ids))


def _numbers(machine: Machine, block: Block, names: Names, keys: Keys) -> Outbox:
    places = positions(keys, names.keys).astype(np.int64)
    return Outbox(report=np.where(places < 0, -1, block.first + places))
