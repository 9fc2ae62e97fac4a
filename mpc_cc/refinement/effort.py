"""How hard refinement tries."""

import math
from typing import NamedTuple

from mpc_cc.refinement.search_within import SearchWithin


class Effort(NamedTuple):
    """Annealing is counted in sweeps over the graph. With none, it is one descent."""

    sweeps: float  # on a machine that holds all that is unsettled
    epoch_sweeps: float  # on each of several machines, in one epoch
    epochs: float  # at most
    least_gain: float  # as a share of the cost: no epoch is run that promises less
    retires: bool  # whether clusters that look settled are left out


EFFORTS = {
    "off": Effort(0, 0, 0, 0, retires=True),
    "quick": Effort(0, 0, 3, 3e-3, retires=True),
    "standard": Effort(60, 35, 12, 6e-4, retires=True),
    "thorough": Effort(1500, 225, 20, 0, retires=False),
}


def effort_of(name: str, until_time_is_up: bool) -> Effort:
    effort = EFFORTS[name]
    if until_time_is_up:
        return effort._replace(sweeps=math.inf, epochs=math.inf, least_gain=0)
    return effort


class Task(NamedTuple):
    """What each machine is to do in one epoch."""

    effort: Effort
    seed: int
    steady: bool = False  # Changes that gain nothing open new ways. This undoes them.
    search: SearchWithin | None = None  # runs before the annealing
