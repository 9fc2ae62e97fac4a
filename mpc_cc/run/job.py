"""A whole job on one engine: load, solve, certify, and list what was asked for."""

import gc
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from mpc_cc.errors import InputError
from mpc_cc.io.reading import Input
from mpc_cc.knowledge.applying import AppliedKnowledge
from mpc_cc.knowledge.gathering import Knowledge
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.engine import Batch, BudgetExceeded, Engine, Held
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.ladder.stage import with_names
from mpc_cc.objective.ladder.summary import Ladder
from mpc_cc.objective.loading.graph import Graph, load_graph
from mpc_cc.objective.loading.plan import InputSize, Plan
from mpc_cc.objective.scores import Objective
from mpc_cc.options.running import Options
from mpc_cc.options.tables import NO_LADDER
from mpc_cc.paper.progress import Progress, Unsaved
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.paper.stages.preclustering.start import given_clustering
from mpc_cc.review.assignment import assignment
from mpc_cc.review.clusters import cluster_review
from mpc_cc.review.components import components
from mpc_cc.review.excerpts import Excerpt, excerpts
from mpc_cc.review.pairs import edits, overruled
from mpc_cc.review.records import record_review
from mpc_cc.run.certify import certify, solving_clock
from mpc_cc.run.checkpoints.manifest import Checkpoints, Store, with_saved_defaults
from mpc_cc.run.request import Request
from mpc_cc.run.schedule import schedule_of
from mpc_cc.run.solve import solve
from mpc_cc.run.stats import engine_stats, size_stats
from mpc_cc.runtime.clock import Clock
from mpc_cc.spelling import option

TABLES: dict[str, Callable[[Graph, Clustering], Held]] = {
    "edits": edits,
    "clusters": cluster_review,
    "records": record_review,
    "overruled": overruled,
}
MAX_HEADROOM = 16


@dataclass(frozen=True)
class Job:
    """A request without its input and callbacks, so that it can go to an executor."""

    options: Options
    size: InputSize
    settings: Settings
    knowledge: Knowledge | None
    has_initial: bool
    tables: tuple[str, ...]  # the assignment is always listed
    for_report: bool  # also find excerpts of the clusters to check
    with_components: bool  # even on several machines, where they take rounds
    with_centrality: bool

    @classmethod
    def of(cls, request: Request, found: Input, knowledge: Knowledge | None) -> "Job":
        settings = Settings.of(found.kind, request.reading)
        if "ladder" in request.tables and not settings.has_ladder:
            raise InputError(NO_LADDER)
        return cls(
            request.options,
            InputSize(found.row_count, found.key_bytes),
            settings,
            knowledge,
            has_initial=request.reading.initial is not None,
            tables=request.tables,
            for_report=request.for_report,
            with_components=request.with_components,
            with_centrality=request.ranks_records,
        )

    @property
    def plan(self) -> Plan:
        options = self.options
        machines = 1 if options.algorithm == "sequential" else options.machines
        return Plan(machines, options.machine_memory, options.trials)


class Batches(NamedTuple):
    rows: Collection[Batch]  # for `load_graph`
    facts: Collection[Batch] | None = None  # for `AppliedKnowledge`, if the job has knowledge


class Figures(NamedTuple):
    """What the driver learns. The excerpts and the ladder's examples still name records by keys."""

    stats: dict[str, Any]
    objective: Objective
    excerpts: list[Excerpt] | None
    ladder: Ladder | None


def run_job(
    job: Job,
    engine: Engine,
    batches: Batches,
    clock: Clock,
    notify: Callable[[str], None],
    store: Store | None = None,
) -> tuple[Figures, Held]:
    """The figures, and a Named on each machine.

    The machine count comes from planning figures. If a round would pass the user's bound after
    all, it is not run: the job starts again on more machines.
    """
    if store is not None:
        options, settings = with_saved_defaults(store, job.options, job.settings)
        job = replace(job, options=options, settings=settings)
    plan = job.plan
    while True:
        try:
            return _attempt(job, plan, engine, batches, clock, notify, store)
        except BudgetExceeded as exceeded:
            stage, needed = exceeded.stage, exceeded.needed
        headroom = plan.headroom * max(1.5, 1.2 * needed / (plan.memory or needed))
        if plan.machines is not None or headroom > MAX_HEADROOM:
            raise job.plan.refusal(job.size, f"for the stage {stage}", at_least=2 * needed)
        notify(
            f"{stage} would hold {needed:,} bytes on a machine; starting again with more machines"
        )
        plan = replace(plan, headroom=headroom)
        gc.collect()  # What the attempt held must not count against the next.
        engine.restart()


def _attempt(
    job: Job,
    plan: Plan,
    engine: Engine,
    batches: Batches,
    clock: Clock,
    notify: Callable[[str], None],
    store: Store | None,
) -> tuple[Figures, Held]:
    load = partial(load_graph, engine, batches.rows, job.size, plan=plan)
    known = AppliedKnowledge(load, job.settings, job.knowledge, batches.facts, notify)
    options, graph = job.options, known.graph
    given = given_clustering(graph) if job.has_initial else None
    known.check_initial(given)
    if graph.strays:
        notify(
            f"{graph.strays:,} ids of {option('initial')} are not in the graph, and are left out"
        )
    saved: Progress = Unsaved()
    if store is not None:
        saved = Checkpoints(store, graph, given, options, clock, notify, known.facts.checksum)
    solving = solving_clock(graph, options, clock)
    schedule = schedule_of(options, graph)
    clustering = solve(graph, given, options, schedule, known.solving_clock(solving), saved)
    clustering = known.obey(clustering, given, options, solving)
    proof = known.certify(clustering, options, clock, partial(certify, graph))
    clustering = proof.clustering
    found = excerpts(graph, clustering) if job.for_report else None
    connected = (
        components(graph, clustering) if graph.machines == 1 or job.with_components else None
    )
    listing, sizes = assignment(graph, clustering, job.with_centrality)
    tables = TABLES | {"clusters": partial(cluster_review, proven=proof.proven)}
    listings = [tables[name](graph, clustering) for name in job.tables if name in tables]
    if "questions" in job.tables:
        listings.append(known.questions(clustering, sizes))
    named, found = known.name(clustering, [listing, *listings], found)
    engine.note_cost(graph.cost_of(clustering.cost))
    ladder = with_names(graph)
    stats = {
        "objective": asdict(graph.objective),
        "threshold_fit": known.fit and known.fit._asdict(),
        "schedule": schedule.for_stats(),
        "edges": graph.edges,
        "components": connected and connected._asdict(),
        "cost": graph.cost_of(clustering.cost),
        "lower_bound": None if proof.lower_bound is None else graph.cost_of(proof.lower_bound),
        "proven_share": proof.proven_share,
        "machines": graph.machines,
        **size_stats(sizes),
        **engine_stats(engine),
    }
    return Figures(stats, graph.objective, found, ladder), named
