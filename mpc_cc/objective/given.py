"""The objective for similarities or distances with a threshold, and no named coverage. One round.

The best score is worth 1, however near the threshold it lies. An absent pair counts as far as
the horizons of its records rule it out.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.csr import MAX_WEIGHT
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.coding import Coding, closeness_of
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.survey import Lengths, Survey, profiles_of, survey
from mpc_cc.objective.weights import reweighed


def weigh_given(
    engine: Engine, blocks: Held, coding: Coding, lengths: Lengths, is_nearest: bool
) -> tuple[Held, Objective]:
    """The blocks hold codes whose origin is the threshold."""
    mail = engine.round("load/survey", _share_profiles, blocks, lengths)
    found = survey(engine, mail, blocks, lengths, is_nearest)
    rise = found.best if found.best > 0 else 1.0
    fall = max(rise, found.reach - found.best)
    certain, missing = (coding.origin + coding.step * gap for gap in (rise, -fall))
    objective = Objective(
        threshold=coding.origin,
        missing=missing,
        certain=certain,
        full_weight=MAX_WEIGHT,
        reach=found.reach * abs(coding.step),
        **found.description,
    )
    return engine.local(_weigh, mail, blocks, found, objective, (rise, fall)), objective


def _share_profiles(machine: Machine, block: Block, lengths: Lengths) -> Outbox:
    profiles = profiles_of(block, lengths)
    return Outbox((profiles,), {"profiles": to_ghosts(block, profiles.bar, profiles.cutoff)})


def _weigh(
    machine: Machine,
    mail: Mail,
    block: Block,
    found: Survey,
    objective: Objective,
    spans: tuple[float, float],
) -> Outbox:
    cutoffs = with_ghosts(mail.kept[0].cutoff, mail.received["profiles"], 1)
    firmness = found.firmness(found.horizons(cutoffs, block.degrees), block.degrees)
    closeness = closeness_of(block.affinity).astype(np.float64)
    attracts = closeness >= 0
    values = np.rint(closeness / np.where(attracts, *spans) * objective.scale)
    values = np.where(attracts, values.clip(min=1), values.clip(max=-1))
    return reweighed(block, objective, (MAX_WEIGHT * firmness).clip(1), values)
