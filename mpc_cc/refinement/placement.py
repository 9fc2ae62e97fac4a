"""Choose a machine for each cluster, for refinement or for the certificate. Two rounds.

Machines send the loads of their clusters, and links between clusters that should meet, to a
coordinator. It packs them, and replies. If those rows are too many for one machine, several
coordinators each take some clusters and some machines.
"""

from typing import NamedTuple, Protocol

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import distinct
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.halo import to_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, unsort
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import View
from mpc_cc.refinement.annealing.grouping import Links

STAYS = -1
"""The destination of a cluster that no machine has room for, or that need not travel."""

_MOST_LOAD = np.iinfo(np.int32).max


class Clusters(NamedTuple):
    """Those that a machine sees, numbered from 0. The clusters of its own vertices come first."""

    codes: np.ndarray  # of own vertices and ghosts
    homes: np.ndarray  # each cluster's coordinator


class Policy(Protocol):
    """Which clusters should meet, and how much a machine can take in."""

    @property
    def coordinators(self) -> int: ...

    def loads(self, block: Block) -> np.ndarray:
        """What each own vertex brings to its destination."""

    def links(self, block: Block, view: View, clusters: Clusters, seed: int) -> Links:
        """It may give a cluster another home, if no other machine has a member of it."""

    def parts(self, loads: np.ndarray, links: Links, count: int) -> tuple[np.ndarray, bool]:
        """A part below `count` for each cluster, or STAYS; and whether one machine takes all."""


def place(
    graph: Graph, views: Held, policy: Policy, seed: int, stages: tuple[str, str]
) -> tuple[Held, bool]:
    """Mail for `own_destinations`, and whether all clusters that travel go to one machine."""
    engine, (asking, answering) = graph.engine, stages
    # Coordinator i is machine firsts[i], and fills the machines up to firsts[i + 1].
    firsts = np.arange(policy.coordinators + 1) * graph.machines // policy.coordinators
    mail = engine.round(asking, _send_links, graph.blocks, views, policy, firsts, seed)
    mail = engine.round(answering, _assign, mail, policy, firsts)
    return mail, any(mail.reports)


def own_destinations(machine: Machine, mail: Mail, block: Block) -> np.ndarray:
    if machine.count == 1:
        return np.zeros(block.size, np.int32)
    codes, order = mail.kept
    return unsort(mail.received["destinations"].columns[0], order)[codes]


def tell_ghosts(machine: Machine, mail: Mail, block: Block) -> Outbox:
    """A third round. It keeps the own vertices' destinations, and delivers the ghosts'."""
    destinations = own_destinations(machine, mail, block)
    return Outbox(destinations, {"destinations": to_ghosts(block, destinations)})


def _send_links(
    machine: Machine, block: Block, view: View, policy: Policy, firsts: np.ndarray, seed: int
) -> Outbox:
    if machine.count == 1:
        return Outbox()  # There is nothing to choose.
    labels, codes = distinct(view.labels.astype(np.int64))
    homes, names = firsts[buckets(seed, labels, len(firsts) - 1)], labels.astype(np.int32)
    sources, targets, ranks = policy.links(block, view, Clusters(codes, homes), seed)
    own = codes[: block.size].copy()
    loads = np.bincount(own, policy.loads(block)).clip(max=_MOST_LOAD).astype(np.int32)
    clusters, order = address(machine, homes[: len(loads)], names[: len(loads)], loads)
    links, _ = address(machine, homes[sources], names[sources], names[targets], ranks)
    return Outbox((own, order), {"clusters": clusters, "links": links})


def _assign(machine: Machine, mail: Mail, policy: Policy, firsts: np.ndarray) -> Outbox:
    if machine.count == 1:
        return Outbox(report=True)
    senders, (labels, loads) = mail.received["clusters"]
    sources, targets, ranks = mail.received["links"].columns
    destinations, together = np.empty(0, np.int32), False
    if len(labels):
        codes = distinct(np.concatenate([labels, sources, targets], dtype=np.int64))[1]
        labels, sources, targets = np.split(codes, [len(labels), len(labels) + len(ranks)])
        loads = np.bincount(labels, loads).astype(np.int64)
        here = targets < len(loads)
        count = int(firsts[firsts > machine.number][0]) - machine.number
        links = Links(sources[here], targets[here], ranks[here])
        parts, together = policy.parts(loads, links, count)
        destinations = np.where(parts < 0, STAYS, parts + machine.number)[labels].astype(np.int32)
    return Outbox(mail.kept, {"destinations": Parcel(senders, (destinations,))}, together)
