"""A record's lead: what the cost would rise by if it joined another cluster or stood alone."""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.paper.stages.clustering import View
from mpc_cc.review.records import stored_standings


class Leads(NamedTuple):
    """A row per own vertex."""

    leads: np.ndarray  # in the units of the reported cost; infinite for a hub that is split
    rivals: np.ndarray  # as in Standings


def record_leads(block: Block, view: View, scale: int) -> Leads:
    margins, rivals, rival_margins = stored_standings(block, view, scale)
    # Back through fixed point, so that equal leads are equal floats.
    leads = np.rint((margins - np.fmax(rival_margins, 0)) * scale) / scale
    leads[np.diff(block.offsets) < block.degrees[: block.size]] = np.inf
    return Leads(leads, rivals)
