"""Cut the vertices into ranges of equal planned load. No rounds: only totals reach the driver."""

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, HUB_RATIO
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.loading.edges import Degrees
from mpc_cc.objective.loading.plan import InputSize, Plan


def vertex_ranges(
    engine: Engine, degrees: Held, starts: np.ndarray, plan: Plan, size: InputSize
) -> np.ndarray:
    """The first vertex of each machine, and the vertex count."""
    histogram = np.sum([counts.histogram for counts in degrees.reports], axis=0)
    at_least = np.cumsum(histogram[::-1])[::-1]
    shares = np.array(engine.local(_weigh, degrees, at_least, plan).reports)
    arcs, key_bytes, total, _ = shares.sum(axis=0).tolist()
    machines = plan.block_machines(int(starts[-1]), arcs, key_bytes, int(shares[:, 3].max()), size)
    if machines == 1:
        return np.array([0, starts[-1]])
    before = np.cumsum(shares[:, 2]) - shares[:, 2]
    marks = np.array([total * number // machines for number in range(machines + 1)])
    cuts = engine.local(_cut, degrees, at_least, plan, before, marks).reports
    owners = np.full(machines + 1, starts[-1])
    for start, (numbers, positions) in zip(starts, cuts):
        owners[numbers] = start + positions
    return owners


def _loads(degrees: Degrees, at_least: np.ndarray, plan: Plan) -> tuple[np.ndarray, ...]:
    # A hub keeps no more arcs than there are vertices large enough for it.
    peers = at_least[np.frexp(degrees.named // HUB_RATIO)[1]]
    arcs = np.where(degrees.named > HUB_DEGREE, np.minimum(degrees.named, peers), degrees.named)
    key_bytes = np.zeros(len(arcs), np.int64)
    if not isinstance(degrees.names.keys, np.ndarray):
        import pyarrow.compute as pc

        key_bytes[:] = np.from_dlpack(pc.binary_length(degrees.names.keys))
    return arcs, key_bytes, plan.load(1, arcs, key_bytes)


def _weigh(machine: Machine, degrees: Degrees, at_least: np.ndarray, plan: Plan) -> Outbox:
    arcs, key_bytes, loads = _loads(degrees, at_least, plan)
    return Outbox(report=(arcs.sum(), key_bytes.sum(), loads.sum(), loads.max(initial=0)))


def _cut(
    machine: Machine,
    degrees: Degrees,
    at_least: np.ndarray,
    plan: Plan,
    before: np.ndarray,
    marks: np.ndarray,
) -> Outbox:
    loads = _loads(degrees, at_least, plan)[2]
    marks = marks - before[machine.number]
    numbers = np.flatnonzero((marks >= 0) & (marks < loads.sum()))
    return Outbox(report=(numbers, np.searchsorted(np.cumsum(loads), marks[numbers], "right")))
