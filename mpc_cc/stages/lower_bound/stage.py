"""Two packings of stars, of which the better is the bound. Two rounds.

1. Each machine packs the stars whose leaves it owns, and tells every machine how many rows of
   neighbour lists it would send there, at each depth.
2. It sends the lists, as deep as every machine has room for, and packs the stars whose centres
   it owns.

The first packing is strong on one machine, or where neighbours share a machine. The second hardly
depends on the machine count. The driver sees only totals.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.clock import Clock
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.stars.packing import value
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel
from mpc_cc.stages.lower_bound.own_centres import (
    DEPTHS,
    ROW_BYTES,
    list_parcel,
    list_sizes,
    pack_own_centres,
)
from mpc_cc.stages.lower_bound.own_leaves import pack_own_leaves

LISTS_PER_BLOCK = 8  # the lists take at most this many times the bytes of the largest block
SMALL_LISTS = 1 << 20  # or these bytes


class Totals(NamedTuple):
    value: int  # of the stars with own leaves
    grain: int  # every weight is a multiple of this
    rows_out: np.ndarray  # at each depth


def lower_bound(engine: Engine, blocks: Held, seed: int, clock: Clock) -> int:
    """No clustering costs less than this, in fixed-point units."""
    mail = engine.round("certificate/pack", _pack_leaves, blocks, engine.budget, seed, clock)
    totals: list[Totals] = mail.reports
    rows = [total.rows_out for total in totals] + engine.local(_rows_in, mail).reports
    depth = _deepest(np.max(rows, axis=0), _room(engine, blocks))
    del mail
    mail = engine.round("certificate/lists", _send_lists, blocks, depth)
    by_centres = sum(engine.local(_pack_centres, blocks, mail).reports)
    bound = max(sum(total.value for total in totals), by_centres)
    grain = math.gcd(*(total.grain for total in totals))
    return -(-bound // grain) * grain  # every cost is a multiple of the grain too


def _room(engine: Engine, blocks: Held) -> int:
    """The bytes that a machine may send or receive, beside all that it held in the last round."""
    room = max(LISTS_PER_BLOCK * int(blocks.sizes.max()), SMALL_LISTS)
    if engine.budget is None:
        return room
    return min(room, engine.budget - engine.trace[-1].peak_machine_bytes)


def _deepest(rows: np.ndarray, room: int) -> int:
    return int(DEPTHS[rows * ROW_BYTES <= room].max(initial=0))


def _pack_leaves(
    machine: Machine, block: Block, budget: int | None, seed: int, clock: Clock
) -> Outbox:
    stars = pack_own_leaves(block, budget, derive(seed, "certificate", machine.number), clock)
    grain = math.gcd(block.unit, int(np.gcd.reduce(block.affinity)))
    sizes = list_sizes(machine, block)
    return Outbox(
        send={"sizes": Parcel(np.arange(machine.count + 1), (sizes,))},
        report=Totals(value(stars), grain, sizes.sum(axis=0)),
    )


def _rows_in(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(report=mail.received["sizes"].columns[0].sum(axis=0))


def _send_lists(machine: Machine, block: Block, depth: int) -> Outbox:
    return Outbox(send={"lists": list_parcel(machine, block, depth)})


def _pack_centres(machine: Machine, block: Block, mail: Mail) -> Outbox:
    return Outbox(report=value(pack_own_centres(mail.received["lists"], block.unit)))
