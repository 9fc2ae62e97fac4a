"""Pairs and weights, from records that know their originals.

An original takes over the buckets of its copies. Each bucket that z originals share adds
1 / (z - 1) to every pair of them, so a rare bucket says more than a common one. A copy weighs
nothing and has one pair, with its original, whose weight stands for all of them.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import buckets as spread_by_hash
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.buckets import BUCKETS, LARGE_BUCKET
from mpc_cc.objective.buckets.copies import Records, distinct_rows
from mpc_cc.objective.weights import arc_tails, reweighed
from mpc_cc.runtime.jit import kernel

MOST_COPIES = 100
"""An original weighs the square root of its copies, up to this many."""


def gather_buckets(engine: Engine, records: Held) -> tuple[Held, Held]:
    """Mail for `bucket_pairs`, and each record's weight. An aggregation and a round."""
    mail = aggregate(engine, "load/buckets", 1, _count_originals, records)
    weights = engine.local(_weights, mail, records)
    return engine.round("load/buckets", _send_members, mail, records), weights


def bucket_pairs(mail: Mail) -> tuple[np.ndarray, np.ndarray]:
    """Pairs (the smaller number << 32 | the larger) and their worth. Repeats must be added up."""
    buckets, members = mail.received["members"].columns
    buckets, members = distinct_rows(buckets, members)
    sizes = np.unique(buckets, return_counts=True)[1]
    pairs, worth = _all_pairs(members, sizes, BUCKETS.scale)
    copies = mail.kept
    return np.append(pairs, copies), np.append(worth, np.full(len(copies), BUCKETS.scale, np.int32))


def weigh_copies(
    engine: Engine, blocks: Held, weights: Held, starts: np.ndarray, owners: np.ndarray
) -> Held:
    """The blocks, with the weights from `gather_buckets`. Two rounds."""
    machines = len(blocks.sizes)
    mail = engine.round("load/weights", _to_owners, weights, starts, owners, machines=machines)
    mail = engine.round("load/weights", _to_ghosts, mail, blocks)
    return engine.local(_weigh, mail, blocks)


def _count_originals(machine: Machine, records: Records) -> Partials:
    """Of each bucket, under its positive hash; and the copies of each, under a negative key."""
    keys = np.concatenate([records.buckets, ~records.originals], dtype=np.int64)
    ones = np.ones(len(records.numbers), np.int64)
    return Partials(keys, np.concatenate([records.is_original[records.places], ones])[:, None])


def _weights(machine: Machine, mail: Mail, records: Records) -> Outbox:
    copies = totals(mail)[0][len(records.buckets) :, 0].clip(max=MOST_COPIES)
    weights = np.rint(BUCKETS.full_weight * np.sqrt(copies)) * records.is_original
    return Outbox(weights.astype(np.int8))


def _send_members(machine: Machine, mail: Mail, records: Records) -> Outbox:
    small = totals(mail)[0][: len(records.buckets), 0] <= LARGE_BUCKET
    buckets, members = records.buckets[small], records.originals[records.places[small]]
    # Many copies repeat one original's rows, and would all send them to one machine.
    buckets, members = distinct_rows(buckets, members)
    parcel, _ = address(machine, spread_by_hash(0, buckets, machine.count), buckets, members)
    ends = np.sort([records.numbers, records.originals], axis=0)[:, ~records.is_original]
    return Outbox(ends[0].astype(np.int64) << 32 | ends[1], {"members": parcel})


def _to_owners(
    machine: Machine, weights: np.ndarray, starts: np.ndarray, owners: np.ndarray
) -> Outbox:
    bounds = np.clip(owners - starts[machine.number], 0, len(weights))
    return Outbox(send={"weights": Parcel(bounds, (weights,))})


def _to_ghosts(machine: Machine, mail: Mail, block: Block) -> Outbox:
    (weights,) = mail.received["weights"].columns
    return Outbox(weights, {"weights": to_ghosts(block, weights)})


def _weigh(machine: Machine, mail: Mail, block: Block) -> Outbox:
    weights = with_ghosts(mail.kept, mail.received["weights"]).astype(np.int64)
    product = weights[arc_tails(block)] * weights[block.neighbors]
    worth = block.affinity.astype(np.int64)
    # Attraction grows with the copies of both ends, and repulsion with their square root.
    values = np.where(product > 0, worth * product**2 // BUCKETS.full_weight**4, worth)
    return reweighed(block, BUCKETS, weights, values)


@kernel
def _all_pairs(members: np.ndarray, sizes: np.ndarray, scale: int) -> tuple[np.ndarray, np.ndarray]:
    """`members` holds each bucket's originals in order, and `sizes` how many each has."""
    count = 0
    for size in sizes:
        count += size * (size - 1) // 2 * (size <= LARGE_BUCKET)
    pairs, worth = np.empty(count, np.int64), np.empty(count, np.int32)
    count = start = 0
    for size in sizes:
        if size <= LARGE_BUCKET:
            for high in range(start + 1, start + size):
                for low in range(start, high):
                    pairs[count] = np.int64(members[low]) << 32 | members[high]
                    worth[count] = scale // (size - 1)
                    count += 1
        start += size
    return pairs, worth
