"""The graph as the driver knows it, and the eight rounds that load it."""

from dataclasses import dataclass
from typing import Any

from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.trees import aggregate
from mpc_cc.objective.coverage import Settings, choose
from mpc_cc.objective.scores import Objective
from mpc_cc.stages.loading.blocks import build_block, finish_block, keep_names, send_edges
from mpc_cc.stages.loading.edges import collect_edges, partial_degrees, spread_pairs
from mpc_cc.stages.loading.numbering import number_ids
from mpc_cc.stages.loading.plan import InputSize, Plan
from mpc_cc.stages.loading.ranges import vertex_ranges


@dataclass(frozen=True)
class Graph:
    engine: Engine
    blocks: Held  # Block
    names: Held  # Names
    vertices: int
    edges: int
    unit: int
    attraction: int  # the cost of leaving every vertex alone
    strays: int  # members of the given clustering that are not in the graph
    scored: bool
    objective: Objective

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
    held, starts, strays, extremes = number_ids(engine, batches, plan.reading_machines(size))
    objective = choose(settings, extremes)
    held = engine.round("load/edges", spread_pairs, held, starts, objective)
    held = aggregate(engine, "load/degrees", 1, partial_degrees, held, starts, objective.unit)
    held = engine.local(collect_edges, held, objective.unit)
    censuses = held.reports
    owners = vertex_ranges(engine, held, starts, plan, size)
    held = engine.round("load/blocks", send_edges, held, starts, owners, machines=len(owners) - 1)
    held = engine.round("load/blocks", build_block, held, owners, objective.unit)
    return Graph(
        engine,
        engine.local(finish_block, held),
        engine.local(keep_names, held),
        vertices=int(starts[-1]),
        edges=sum(census.pairs for census in censuses),
        unit=objective.unit,
        attraction=sum(census.attraction for census in censuses),
        strays=strays,
        scored=bool(extremes),
        objective=objective,
    )
