"""A packing of stars across machines, whose value is the bound. Three rounds.

1. Each machine tells every other how many rows of neighbour lists it would send, at each depth.
2. It sends the lists, as deep as every machine has room for.
3. It packs the stars around its own centres whose leaves lie on several machines, and sends each
   spoke to the owner of its leaf.

Then each machine packs what is left into stars whose leaves it owns, by local search.
"""

import math

import numpy as np

from mpc_cc.certificate.spanning.own_centres import (
    DEPTHS,
    ROW_BYTES,
    list_parcel,
    list_sizes,
    pack_own_centres,
)
from mpc_cc.certificate.spanning.own_leaves import pack_own_leaves
from mpc_cc.certificate.stars.packing import Stars, value
from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.keys import ranked
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, senders
from mpc_cc.runtime.clock import Clock

LISTS_PER_BLOCK = 4  # the lists take at most this many times the bytes of the largest block
SMALL_LISTS = 1 << 20  # or these bytes
SPOKE_BYTES = 16  # a row of a list may come back as a spoke


def spanning_bound(engine: Engine, blocks: Held, seed: int, clock: Clock) -> int:
    """No clustering costs less than this, in fixed-point units. Every vertex must weigh 1."""
    mail = engine.round("certificate/sizes", _send_sizes, blocks)
    rows = np.max(mail.reports + engine.local(_rows_in, mail).reports, axis=0)
    depth = int(DEPTHS[rows <= _room(engine, blocks)].max(initial=0))
    mail = engine.round("certificate/lists", _send_lists, blocks, depth)
    mail = engine.round("certificate/stars", _pack_centres, blocks, mail)
    packed = engine.local(_pack_leaves, blocks, mail, engine.budget, seed, clock)
    values, grains = zip(*packed.reports)
    bound, grain = sum(mail.reports) + sum(values), math.gcd(*grains)
    return -(-bound // grain) * grain  # every cost is a multiple of the grain too


def _room(engine: Engine, blocks: Held) -> int:
    """The rows that a machine may send or receive, beside all that it held in the last round."""
    rows = max(LISTS_PER_BLOCK * int(blocks.sizes.max()), SMALL_LISTS) // ROW_BYTES
    if engine.budget is None:
        return rows
    free = engine.budget - engine.trace[-1].peak_machine_bytes
    return min(rows, free // (ROW_BYTES + SPOKE_BYTES))


def _send_sizes(machine: Machine, block: Block) -> Outbox:
    sizes = list_sizes(machine, block)
    parcel = Parcel(np.arange(machine.count + 1), (sizes,))
    return Outbox(send={"sizes": parcel}, report=sizes.sum(axis=0))


def _rows_in(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(report=mail.received["sizes"].columns[0].sum(axis=0))


def _send_lists(machine: Machine, block: Block, depth: int) -> Outbox:
    return Outbox(send={"lists": list_parcel(machine, block, depth)})


def _pack_centres(machine: Machine, block: Block, mail: Mail) -> Outbox:
    stars = pack_own_centres(mail.received["lists"], block)
    parcel, _ = address(machine, owner_of(block.owners, stars.leaf), *stars)
    return Outbox(send={"spokes": parcel}, report=value(stars))


def _pack_leaves(
    machine: Machine, block: Block, mail: Mail, budget: int | None, seed: int, clock: Clock
) -> Outbox:
    """Reports the value, and the grain: a number that divides every weight here."""
    labels, *spokes = mail.received["spokes"].columns
    _, labels = ranked(senders(mail.received["spokes"]).astype(np.int64) << 32 | labels)
    seed = derive(seed, "certificate", machine.number)
    stars = pack_own_leaves(block, Stars(labels, *spokes), budget, seed, clock)
    return Outbox(report=(value(stars), math.gcd(block.unit, int(np.gcd.reduce(block.affinity)))))
