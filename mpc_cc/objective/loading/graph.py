"""The graph as the driver knows it, and the seven rounds that load it before it is weighed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpc_cc.graph.rows import Kind
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.trees import aggregate
from mpc_cc.objective.buckets.copies import find_originals
from mpc_cc.objective.buckets.pairs import gather_buckets, own_counts, with_codes
from mpc_cc.objective.buckets.released import weigh_copies
from mpc_cc.objective.coding import Coding
from mpc_cc.objective.coverage import Settings, certain_score, choose, weigh_by_degree
from mpc_cc.objective.given import weigh_given
from mpc_cc.objective.ladder import STRICTNESS
from mpc_cc.objective.ladder.measures import Level, Scale, weigh
from mpc_cc.objective.ladder.rounds import ladder_of, measure, measure_buckets
from mpc_cc.objective.ladder.summary import Ladder
from mpc_cc.objective.loading.blocks import build_block, own_names, send_edges
from mpc_cc.objective.loading.edges import (
    EdgeTotals,
    collect_degrees,
    distinct_pairs,
    partial_degrees,
    send_bucket_rows,
    spread_bucket_pairs,
    spread_pairs,
)
from mpc_cc.objective.loading.numbering import keep_names, number_ids
from mpc_cc.objective.loading.plan import InputSize, Plan
from mpc_cc.objective.loading.ranges import vertex_ranges
from mpc_cc.objective.nearest import weigh_nearest
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.survey import Lengths


@dataclass(frozen=True)
class Graph:
    engine: Engine
    blocks: Held  # Block
    names: Held  # Names
    vertices: int
    edges: int
    attraction: int  # the cost of leaving every vertex alone
    strays: int  # members of the given clustering that are not in the graph
    scored: bool  # If not, every cost is a whole number.
    objective: Objective
    densest: int = 0  # No dense cluster has many more vertices than this, by the degrees.
    ladder: Ladder | None = None  # if the objective is one of its levels
    measures: Held | None = None  # Measures, beside a ladder

    @property
    def unit(self) -> int:
        return self.objective.unit

    def reweighed(self, blocks: Held, objective: Objective) -> "Graph":
        """With the blocks that `objective.weights.reweighed` has kept."""
        return replace(self, blocks=blocks, objective=objective, attraction=sum(blocks.reports))

    def at_level(self, level: int) -> "Graph":
        """The same graph, weighed for this level of its ladder. No round."""
        assert self.ladder is not None
        ladder, row = replace(self.ladder, chosen=level), self.ladder.levels[level]
        objective = replace(
            self.objective,
            level=level,
            clarity=row["clarity"],
            threshold=row["score"],
            repulsion=float(STRICTNESS[level]),
        )
        blocks = self.engine.local(weigh, self.blocks, self.measures, ladder.scale, objective)
        return replace(self.reweighed(blocks, objective), ladder=ladder)

    def cost_of(self, units: int) -> float:
        """A fixed-point cost, as users see it."""
        return units / self.objective.scale if self.scored else units // self.unit

    @property
    def machines(self) -> int:
        return len(self.blocks.sizes)


def load_graph(
    engine: Engine, batches: Any, size: InputSize, settings: Settings, plan: Plan
) -> Graph:
    """`batches` is the engine's kind of collection, of `numbering.channels`."""
    engine.budget = plan.memory
    # One name for each step's result, so that the one before is dropped.
    rows, held, starts, strays, extremes = number_ids(engine, batches, plan.reading_machines(size))
    objective, copies, bands = choose(settings, extremes), None, 1.0
    if settings.kind is Kind.BUCKETS:
        names = engine.local(keep_names, held)
        held = engine.round("load/buckets", send_bucket_rows, rows, held, starts)
        del rows
        held = find_originals(engine, held, starts, released=not settings.has_ladder)
        bands = float(np.divide(*np.sum(held.reports, axis=0).clip(1)))
        held, copies = gather_buckets(engine, held)
        held = engine.round("load/edges", spread_bucket_pairs, held, names, not settings.has_ladder)
        del names
    else:
        held = engine.round("load/edges", spread_pairs, rows, held, starts, objective)
        del rows
    edges = engine.local(distinct_pairs, held, objective)
    del held
    held = aggregate(engine, "load/degrees", 1, partial_degrees, edges, starts)
    held = engine.local(collect_degrees, held, edges.reports)
    counts = EdgeTotals.of_all(held.reports)
    owners = vertex_ranges(engine, held, starts, plan, size)
    machines = len(owners) - 1
    held = engine.round("load/blocks", send_edges, edges, held, starts, owners, machines=machines)
    del edges
    known = Objective() if isinstance(objective, Coding) else objective  # until it is weighed
    graph = Graph(
        engine,
        engine.local(build_block, held, owners, objective.unit),
        engine.local(own_names, held),
        vertices=int(starts[-1]),
        edges=counts.pairs,
        attraction=counts.attraction,
        strays=strays,
        scored=settings.kind is not Kind.UNSCORED or not known.is_the_papers,
        objective=known,
        densest=counts.densest,
    )
    del held
    if copies is not None:
        return _weigh_buckets(graph, own_counts(engine, copies, starts, owners), bands, settings)
    if isinstance(objective, Coding):
        return _weigh_codes(graph, objective, counts.degree_counts, settings)
    if settings.kind is Kind.UNSCORED and objective.coverage == "blocked":
        return graph.reweighed(engine.local(weigh_by_degree, graph.blocks, objective), objective)
    if settings.may_be_nearest:
        certain = certain_score(settings.kind, objective.threshold, extremes)
        found = weigh_nearest(
            engine, graph.blocks, counts.degree_counts, settings, objective, certain
        )
        if found is not None:
            return graph.reweighed(*found)
    return graph


def _weigh_codes(
    graph: Graph, coding: Coding, degree_counts: np.ndarray, settings: Settings
) -> Graph:
    lengths = Lengths.of(degree_counts, graph.vertices, settings.neighbors)
    arguments = (graph.engine, graph.blocks, coding, lengths, settings.has("neighbors"))
    if settings.has_ladder:
        return _with_ladder(graph, *measure(*arguments), settings)
    return graph.reweighed(*weigh_given(*arguments))


def _weigh_buckets(graph: Graph, counts: Held, bands: float, settings: Settings) -> Graph:
    engine = graph.engine
    if not settings.has_ladder:
        return graph.reweighed(weigh_copies(engine, graph.blocks, counts), graph.objective)
    graph = replace(graph, blocks=engine.local(with_codes, graph.blocks, bands))
    return _with_ladder(graph, *measure_buckets(engine, graph.blocks, counts), settings)


def _with_ladder(
    graph: Graph, measures: Held, scale: Scale, objective: Level, settings: Settings
) -> Graph:
    ladder = ladder_of(graph.engine, graph.blocks, measures, scale, objective, graph.vertices)
    graph = replace(graph, objective=objective, measures=measures, ladder=ladder)
    return graph.at_level(settings.level if isinstance(settings.level, int) else ladder.suggested)
