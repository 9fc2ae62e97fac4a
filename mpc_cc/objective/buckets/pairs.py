"""Pairs and their scores, from records that know their originals.

An original takes over the buckets of its copies. Two originals score the share of bands in which
they meet. A copy weighs nothing and has one pair, a sure match with its original.
"""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import buckets as spread_by_hash
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.buckets import BUCKET_ROOT, BUCKETS, LARGE_BUCKET
from mpc_cc.objective.buckets.copies import Records, distinct_rows
from mpc_cc.objective.coding import codes_of
from mpc_cc.runtime.jit import kernel

EVERY_BAND = BUCKETS.scale
"""What a copy shares with its original: more buckets than any record has."""


def gather_buckets(engine: Engine, records: Held) -> tuple[Held, Held]:
    """Mail for `bucket_pairs`, and the records that each stands for. An aggregation and a round."""
    mail = aggregate(engine, "load/buckets", 1, _count_originals, records)
    counts = engine.local(_counts, mail, records)
    return engine.round("load/buckets", _send_members, mail, records), counts


def bucket_pairs(mail: Mail, released: bool) -> tuple[np.ndarray, np.ndarray]:
    """Pairs (the smaller number << 32 | the larger), and shared buckets, to be added up."""
    buckets, members = distinct_rows(*mail.received["members"].columns)
    sizes = np.unique(buckets, return_counts=True)[1]
    counts = sizes * (sizes - 1) // 2 * (sizes <= LARGE_BUCKET)
    pairs = _all_pairs(members, sizes, np.empty(counts.sum(), np.int64))
    worth = BUCKETS.scale // (sizes - 1).clip(1) if released else np.ones_like(sizes)
    worth = np.append(worth.repeat(counts), np.full(len(mail.kept), EVERY_BAND))
    return np.append(pairs, mail.kept), worth.astype(np.int32)


def own_counts(engine: Engine, counts: Held, starts: np.ndarray, owners: np.ndarray) -> Held:
    """The counts of `gather_buckets`, on the machines of the blocks. One round."""
    machines = len(owners) - 1
    mail = engine.round("load/weights", _to_owners, counts, starts, owners, machines=machines)
    return engine.local(_received, mail)


def with_codes(machine: Machine, block: Block, bands: float) -> Outbox:
    """From shared buckets to coded scores."""
    shares = (block.affinity / bands).clip(max=1)
    return Outbox(block._replace(affinity=codes_of(shares ** (1 / BUCKET_ROOT))))


def _count_originals(machine: Machine, records: Records) -> Partials:
    """Of each bucket, under its positive hash; and the copies of each, under a negative key."""
    keys = np.concatenate([records.buckets, ~records.originals], dtype=np.int64)
    ones = np.ones(len(records.numbers), np.int64)
    return Partials(keys, np.concatenate([records.is_original[records.places], ones])[:, None])


def _counts(machine: Machine, mail: Mail, records: Records) -> Outbox:
    counts = totals(mail)[0][len(records.buckets) :, 0] * records.is_original
    return Outbox(counts.astype(np.int32))


def _send_members(machine: Machine, mail: Mail, records: Records) -> Outbox:
    small = totals(mail)[0][: len(records.buckets), 0] <= LARGE_BUCKET
    buckets, members = records.buckets[small], records.originals[records.places[small]]
    # Many copies repeat one original's rows, and would all send them to one machine.
    buckets, members = distinct_rows(buckets, members)
    parcel, _ = address(machine, spread_by_hash(0, buckets, machine.count), buckets, members)
    ends = np.sort([records.numbers, records.originals], axis=0)[:, ~records.is_original]
    return Outbox(ends[0].astype(np.int64) << 32 | ends[1], {"members": parcel})


def _to_owners(
    machine: Machine, counts: np.ndarray, starts: np.ndarray, owners: np.ndarray
) -> Outbox:
    bounds = np.clip(owners - starts[machine.number], 0, len(counts))
    return Outbox(send={"counts": Parcel(bounds, (counts,))})


def _received(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(mail.received["counts"].columns[0])


@kernel
def _all_pairs(members: np.ndarray, sizes: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """`members` holds each bucket's originals in order, and `sizes` how many each has."""
    count = start = 0
    for size in sizes:
        if size <= LARGE_BUCKET:
            for high in range(start + 1, start + size):
                for low in range(start, high):
                    pairs[count] = np.int64(members[low]) << 32 | members[high]
                    count += 1
        start += size
    return pairs
