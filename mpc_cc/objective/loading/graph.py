"""The graph as the driver knows it, and the seven rounds that load it."""

from dataclasses import dataclass, replace
from typing import Any

from mpc_cc.graph.rows import Kind
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.trees import aggregate
from mpc_cc.objective.buckets.copies import find_originals
from mpc_cc.objective.buckets.pairs import gather_buckets, weigh_copies
from mpc_cc.objective.coverage import Settings, certain_score, choose, weigh_by_degree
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

    @property
    def unit(self) -> int:
        return self.objective.unit

    def reweighed(self, blocks: Held, objective: Objective) -> "Graph":
        """With the blocks that `objective.weights.reweighed` has kept."""
        return replace(self, blocks=blocks, objective=objective, attraction=sum(blocks.reports))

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
    objective, copies = choose(settings, extremes), None
    if settings.kind is Kind.BUCKETS:
        names = engine.local(keep_names, held)
        held = engine.round("load/buckets", send_bucket_rows, rows, held, starts)
        del rows
        held = find_originals(engine, held, starts)
        held, copies = gather_buckets(engine, held)
        held = engine.round("load/edges", spread_bucket_pairs, held, names)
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
    graph = Graph(
        engine,
        engine.local(build_block, held, owners, objective.unit),
        engine.local(own_names, held),
        vertices=int(starts[-1]),
        edges=counts.pairs,
        attraction=counts.attraction,
        strays=strays,
        scored=settings.kind is not Kind.UNSCORED or not objective.is_the_papers,
        objective=objective,
        densest=counts.densest,
    )
    del held
    if copies is not None:
        return graph.reweighed(
            weigh_copies(engine, graph.blocks, copies, starts, owners), objective
        )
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
