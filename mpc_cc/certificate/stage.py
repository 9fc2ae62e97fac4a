"""The certificate across machines. Five rounds.

Three choose a machine for each cluster, and one brings it there with the pairs that touch it. The
machine settles what it can, splits the rest into regions, and bounds each, or solves it exactly.
The last round tells the owners what is proven, and any better clusters. The driver sees totals.

Where regions had to be cut and the gap is wide, three more rounds pack stars across machines.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.bounding import QUICK_PAIRS, Means, bound_regions, fair_share, is_wide
from mpc_cc.certificate.exact.solving import solve_regions
from mpc_cc.certificate.gathering import Gathered, receive_clusters, send_clusters
from mpc_cc.certificate.placement import place_rivals
from mpc_cc.certificate.progress import Progress, Totals, standing
from mpc_cc.certificate.reduction import settled_vertices
from mpc_cc.certificate.regions import Regions, find_regions
from mpc_cc.certificate.spanning.rounds import spanning_bound
from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, unsort
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, settle
from mpc_cc.runtime.clock import Clock

WORKING_MEMORY = 512 << 20  # of a packing, at most
UNCHANGED = -1
SHARE_BEFORE_SPANNING = 0.7  # of the time, for the exact search

EXACT_ATTEMPTS = 4
"""The time that easy regions leave goes to the hard ones, in the next attempt."""


class Certified(NamedTuple):
    clustering: Clustering
    lower_bound: int | None = None  # in the graph's fixed-point units
    proven: Held | None = None  # bool, own vertices: some optimal clustering has its cluster
    proven_share: float | None = None


class Shown(NamedTuple):
    """What a machine keeps after a step of proving."""

    progress: Progress | None  # None if time was up before it began
    replies: tuple[np.ndarray, np.ndarray]  # for each member: proven, and its new label
    totals: Totals


def prove(
    graph: Graph,
    clustering: Clustering,
    constraints: Held | None,
    seed: int,
    clock: Clock,
    exact: bool = False,
) -> Certified:
    """The clustering must obey `constraints`. Only `exact` may change it."""
    engine, seed, views = graph.engine, derive(seed, "certificate"), clustering.views
    if clustering.cost == 0 or (clock.expired and graph.edges > QUICK_PAIRS):
        optimal = clustering.cost == 0
        return Certified(clustering, 0, engine.local(_all, graph.blocks, optimal), float(optimal))
    mail = place_rivals(graph, views, seed)
    mail = engine.round("certificate/gather", send_clusters, mail, graph.blocks, views, constraints)
    means = Means(min(engine.budget or WORKING_MEMORY, WORKING_MEMORY), max(graph.edges, 1), seed)
    shown = engine.local(_bound, mail, graph.unit, means, Turns(mail.sizes, engine.slots), clock)
    spanning = _needs_spanning_stars(graph, clustering.cost, shown.reports)
    solving = clock.share(SHARE_BEFORE_SPANNING if spanning else 1)
    for attempt in range(EXACT_ATTEMPTS if exact else 0):
        busy = np.array([total.unfinished > 0 for total in shown.reports], int)
        if solving.expired or not busy.any():
            break
        means, turns = means._replace(seed=derive(seed, attempt)), Turns(busy, engine.slots)
        shown = engine.local(_solve, mail, shown, graph.unit, means, turns, solving)
    totals = shown.reports
    mail = engine.round("certificate/proven", _reply, mail, shown)
    del shown
    if any(total.changed for total in totals):
        clustering = settle(graph, "certificate/labels", _new_labels, views, mail)
    bound = sum(total.bound for total in totals)
    if spanning and not clock.expired:
        bound = max(bound, spanning_bound(engine, graph.blocks, seed, clock))
    if bound == clustering.cost:
        return Certified(clustering, bound, engine.local(_all, graph.blocks, True), 1.0)
    share = sum(total.proven for total in totals) / graph.vertices
    return Certified(clustering, bound, engine.local(_proven, mail), share)


def _needs_spanning_stars(graph: Graph, cost: int, totals: list[Totals]) -> bool:
    """Cutting a network into parts breaks its stars. Those that span machines need one weight."""
    if not (any(each.spans for each in totals) and is_wide(cost, sum(t.bound for t in totals))):
        return False
    return all(graph.engine.local(_weighs_one, graph.blocks).reports)


def _weighs_one(machine: Machine, block: Block) -> Outbox:
    return Outbox(report=bool(np.all(block.weights == 1)))


class Turns(NamedTuple):
    """How machines share the time, where fewer run at once than there are."""

    sizes: np.ndarray  # of each machine's work
    slots: int

    def clock(self, machine: Machine, clock: Clock) -> Clock:
        return fair_share(clock, self.sizes[machine.number :], self.slots)


def _bound(
    machine: Machine, mail: Mail, unit: int, means: Means, turns: Turns, clock: Clock
) -> Outbox:
    share, gathered = turns.clock(machine, clock), receive_clusters(mail, unit)
    problem, labels = gathered.problem, gathered.labels
    if clock.expired and means.pairs > QUICK_PAIRS:
        return _nothing_shown(gathered)
    found = find_regions(problem, labels, settled_vertices(problem, labels, gathered.known))
    regions, bounds = Regions(problem, labels, found), np.zeros(len(labels), np.int64)
    means = means._replace(seed=derive(means.seed, machine.number))
    bounds[regions.names] = bound_regions(regions, means, share)
    return _shown(gathered, Progress(labels, found, bounds, np.zeros(len(labels), bool)))


def _solve(
    machine: Machine, mail: Mail, shown: Shown, unit: int, means: Means, turns: Turns, clock: Clock
) -> Outbox:
    if shown.progress is None or not turns.sizes[machine.number]:
        return Outbox(shown, report=shown.totals)
    clock, gathered = turns.clock(machine, clock), receive_clusters(mail, unit)
    means = means._replace(seed=derive(means.seed, machine.number))
    return _shown(gathered, solve_regions(gathered, shown.progress, means, clock))


def _shown(gathered: Gathered, progress: Progress) -> Outbox:
    proven, totals = standing(gathered, progress)
    # A label is a member of its cluster, as the labels of the clusters that are left alone are.
    labels = np.where(gathered.whole, gathered.numbers[progress.labels], UNCHANGED)
    replies = (proven[gathered.members], labels[gathered.members].astype(np.int32))
    return Outbox(Shown(progress, replies, totals), report=totals)


def _nothing_shown(gathered: Gathered) -> Outbox:
    count, totals = len(gathered.members), Totals(0, 0, 0, changed=False, spans=False)
    replies = (np.zeros(count, bool), np.full(count, UNCHANGED, np.int32))
    return Outbox(Shown(None, replies, totals), report=totals)


def _reply(machine: Machine, mail: Mail, shown: Shown) -> Outbox:
    return Outbox(mail.kept, {"members": Parcel(mail.received["members"].bounds, shown.replies)})


def _new_labels(block: Block, view: View, mail: Mail) -> np.ndarray:
    labels = unsort(mail.received["members"].columns[1], mail.kept)
    return np.where(labels == UNCHANGED, view.labels[: block.size], labels).astype(np.int64)


def _proven(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(unsort(mail.received["members"].columns[0], mail.kept))


def _all(machine: Machine, block: Block, proven: bool) -> Outbox:
    return Outbox(np.full(block.size, proven))
