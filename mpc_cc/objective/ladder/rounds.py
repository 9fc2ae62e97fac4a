"""From blocks of coded scores to the ladder, in three rounds.

1. Each record tells its ghosts its best pair. The driver then surveys the list, for the scale.
2. Each record tells its ghosts its mass and its weight.
3. A sample goes to the first machine, which climbs it and reports a row for each level.
"""

from dataclasses import replace

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.buckets import BUCKETS
from mpc_cc.objective.coding import Coding, closeness_of
from mpc_cc.objective.ladder import sampling
from mpc_cc.objective.ladder.climbing import climb
from mpc_cc.objective.ladder.measures import Level, Measures, Scale, masses_of, weights_of
from mpc_cc.objective.ladder.sampling import Shares
from mpc_cc.objective.ladder.summary import Ladder, summarise
from mpc_cc.objective.survey import Lengths, Survey, profiles_of, ramp, survey

NARROW_GUARD, WIDE_GUARD = 0.1, 0.5
"""The weakest pairs are taken for false, which is wrong where all pairs are close. So the scale
spans at least this share of the best score. The wide guard is for lists that show no false pairs:
stars, a handful of pairs, and those cut at a user's threshold."""

FEW_RECORDS = (10, 30)
LEAFY_SHARES = (0.9, 1.0)

NO_CELLS = np.empty(0, np.int64)


def measure(
    engine: Engine, blocks: Held, coding: Coding, lengths: Lengths, is_nearest: bool
) -> tuple[Held, Scale, Level]:
    """Measures, their scale, and an objective that lacks only its level. Two rounds."""
    mail = engine.round("ladder/measure", _share_profiles, blocks, lengths, None)
    found = survey(engine, mail, blocks, lengths, is_nearest)
    scale = Scale(found.best, _span(found, coding, lengths.records), found.nearest)
    objective = Level(coding=replace(coding, floor=None), **found.description)
    return _measured(engine, mail, blocks, found, scale), scale, _with_ends(objective, scale)


def measure_buckets(engine: Engine, blocks: Held, counts: Held) -> tuple[Held, Scale, Level]:
    """The same for buckets, whose scale is known. `counts` is as in Measures."""
    mail = engine.round("ladder/measure", _share_profiles, blocks, Lengths(0, 1, 1), counts)
    scale, objective = Scale(1.0, WIDE_GUARD), Level("buckets", reason=BUCKETS.reason)
    return _measured(engine, mail, blocks, Survey(), scale), scale, _with_ends(objective, scale)


def gather(engine: Engine, blocks: Held, measures: Held, cells: np.ndarray) -> tuple[Held, Shares]:
    """Mail with the sample, in which these cells come first, and its shares of the graph."""
    loads = measures.reports
    if len(cells):
        loads = engine.local(_report_loads, blocks, measures, cells).reports
    limit, shares = sampling.limit_for(np.sum(loads, axis=0), sampling.room_for(engine.budget))
    mail = engine.round("ladder/sample", sampling.send_sample, blocks, measures, cells, limit)
    return mail, shares


def ladder_of(
    engine: Engine, blocks: Held, measures: Held, scale: Scale, objective: Level, vertices: int
) -> Ladder:
    mail, shares = gather(engine, blocks, measures, NO_CELLS)
    return engine.local(_report_ladder, mail, scale, objective, shares, vertices).reports[0]


def _span(found: Survey, coding: Coding, records: int) -> float:
    wide = max(1 - ramp(records, *FEW_RECORDS), ramp(found.leafy, *LEAFY_SHARES))
    guard = max(NARROW_GUARD * (1 - found.nearest), WIDE_GUARD * wide)
    guard = guard if coding.floor is None else WIDE_GUARD
    least = guard * abs(coding.origin + coding.step * found.best)
    if coding.floor is not None and coding.step < 0:  # The best distance may be 0.
        least = max(least, (found.best - coding.floor) / WIDE_GUARD)
    return max(found.reach, least, 1e-30)


def _with_ends(objective: Level, scale: Scale) -> Level:
    certain, missing = objective.score_at(np.array([scale.best, scale.best - scale.span])).tolist()
    return replace(objective, certain=certain, missing=missing, reach=abs(certain - missing))


def _measured(engine: Engine, mail: Held, blocks: Held, found: Survey, scale: Scale) -> Held:
    mail = engine.round("ladder/measure", _share_masses, mail, blocks, found, scale)
    return engine.local(_measures, mail, blocks, scale)


def _share_profiles(
    machine: Machine, block: Block, lengths: Lengths, counts: np.ndarray | None
) -> Outbox:
    profiles = profiles_of(block, lengths)
    cells = sampling.spread_cells(block, sampling.first_cells(block), True)
    # The survey asks for the ghosts' bars. Buckets have none, but need to know the copies.
    parcel = to_ghosts(block, profiles.bar if counts is None else counts, profiles.best, cells)
    return Outbox((profiles, cells, counts), {"profiles": parcel})


def _share_masses(
    machine: Machine, mail: Mail, block: Block, found: Survey, scale: Scale
) -> Outbox:
    (profiles, cells, counts), ghosts = mail.kept, mail.received["profiles"]
    counts = np.ones_like(block.degrees) if counts is None else with_ghosts(counts, ghosts)
    bests = scale.likeness(with_ghosts(profiles.best, ghosts, 1))
    bests[counts > 1] = 1
    degrees = block.degrees[: block.size]
    horizons = found.horizons(profiles.cutoff, degrees)
    masses = masses_of(block, bests, counts, horizons, scale)
    weights = weights_of(masses, found.firmness(horizons, degrees))
    cells = _spread(block, with_ghosts(cells, ghosts, 2), scale)
    own = Measures(cells[:0], bests, masses, weights, horizons, counts[: block.size], cells)
    return Outbox(own, {"masses": to_ghosts(block, masses, weights, cells)})


def _measures(machine: Machine, mail: Mail, block: Block, scale: Scale) -> Outbox:
    own, ghosts = mail.kept, mail.received["masses"]
    measures = own._replace(
        codes=block.affinity,
        masses=with_ghosts(own.masses, ghosts),
        weights=with_ghosts(own.weights, ghosts, 1),
        cells=_spread(block, with_ghosts(own.cells, ghosts, 2), scale),
    )
    return Outbox(measures, report=sampling.loads_by_priority(block, measures, NO_CELLS))


def _spread(block: Block, cells: np.ndarray, scale: Scale) -> np.ndarray:
    is_close = closeness_of(block.affinity) >= scale.best - sampling.CLOSE_GAP * scale.span
    return sampling.spread_cells(block, cells, is_close)


def _report_loads(machine: Machine, block: Block, measures: Measures, cells: np.ndarray) -> Outbox:
    return Outbox(report=sampling.loads_by_priority(block, measures, cells))


def _report_ladder(
    machine: Machine, mail: Mail, scale: Scale, objective: Level, shares: Shares, vertices: int
) -> Outbox:
    if machine.number > 0:
        return Outbox()
    climbed = climb(sampling.receive_sample(mail), scale, objective)
    return Outbox(report=summarise(climbed, scale, objective, shares, vertices))
