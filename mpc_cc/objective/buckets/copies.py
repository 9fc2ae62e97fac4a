"""Find each record's original. Three aggregations, and a fourth if some are in doubt.

Records with identical buckets are copies of the first of them. Each large bucket then elects as
its leader the record whose buckets are the fullest, and a record that shares enough buckets with
one leader is a copy of that. One that shares fewer is in doubt, and follows only a leader that
has more sure copies than doubtful ones: boilerplate has next to none.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.hashing import mix
from mpc_cc.graph.rows import NO_BUCKET
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.objective.buckets import LARGE_BUCKET
from mpc_cc.runtime.jit import kernel

SHARED_WITH_LEADER = 0.25
"""Of the buckets of a sure copy."""

FEWEST_SHARED = 2
"""One bucket could be boilerplate, whoever leads it."""

_NUMBER_BITS = 31


class Records(NamedTuple):
    """A machine's range of records, and their distinct rows, sorted by record."""

    numbers: np.ndarray  # int32, global
    originals: np.ndarray  # int32, global: its own number, unless the record is a copy
    places: np.ndarray  # int32, per row: the record's position in `numbers`
    buckets: np.ndarray  # int64, per row

    @property
    def is_original(self) -> np.ndarray:
        return self.originals == self.numbers


class _Votes(NamedTuple):
    """The records that share several buckets with a leader."""

    records: Records
    places: np.ndarray
    leaders: np.ndarray
    is_sure: np.ndarray


def find_originals(engine: Engine, mail: Held, starts: np.ndarray, released: bool) -> Held:
    """Records, from mail in which "rows" holds the numbers and buckets of a machine's range.

    Each machine reports its rows, and its records that have any.
    """
    mail = aggregate(engine, "load/copies", 0, _signatures, mail, starts)
    mail = aggregate(engine, "load/copies", 1, _bucket_members, mail)
    mail = aggregate(engine, "load/copies", 0, _candidates, mail)
    votes = engine.local(_vote, mail)
    del mail
    doubts = any(votes.reports) and not released
    balances = aggregate(engine, "load/copies", 1, _balances, votes) if doubts else None
    return engine.local(_follow_leaders, votes, balances)


def distinct_rows(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two columns, sorted and without repeated rows."""
    order = np.lexsort((second, first))
    first, second = first[order], second[order]
    new = np.ones(len(order), bool)
    new[1:] = (first[1:] != first[:-1]) | (second[1:] != second[:-1])
    return first[new], second[new]


def _signatures(machine: Machine, mail: Mail, starts: np.ndarray) -> Partials:
    numbers = np.arange(*starts[machine.number : machine.number + 2], dtype=np.int32)
    holders, buckets = mail.received["rows"].columns
    holders, buckets = distinct_rows(holders[buckets != NO_BUCKET], buckets[buckets != NO_BUCKET])
    records = Records(
        numbers, numbers, (holders - starts[machine.number]).astype(np.int32), buckets
    )
    return Partials(_hash_buckets(records), numbers.astype(np.int64)[:, None], records)


def _bucket_members(machine: Machine, mail: Mail) -> Partials:
    firsts, records = totals(mail)
    records = records._replace(originals=firsts[:, 0].astype(np.int32))
    # Copies ask too, so that they come to the same decisions as their original.
    counted = records.is_original[records.places].astype(np.int64)
    return Partials(records.buckets, counted[:, None], records)


def _candidates(machine: Machine, mail: Mail) -> Partials:
    sums, records = totals(mail)
    fullness = np.bincount(records.places, sums[:, 0], len(records.numbers))
    fullness = fullness.clip(max=2**_NUMBER_BITS).astype(np.int64)
    large = np.flatnonzero(sums[:, 0] > LARGE_BUCKET).astype(np.int32)
    # The least bid wins: the fullest buckets, then the smallest number.
    bids = (-fullness << _NUMBER_BITS | records.originals)[records.places[large]]
    return Partials(records.buckets[large], bids[:, None], (records, large))


def _vote(machine: Machine, mail: Mail) -> Outbox:
    bids, (records, large) = totals(mail)
    leaders, places = bids[:, 0] & (2**_NUMBER_BITS - 1), records.places[large]
    votes, shared = np.unique(places.astype(np.int64) << 32 | leaders, return_counts=True)
    order = np.lexsort((-shared, votes >> 32))
    voters, best = np.unique(votes[order] >> 32, return_index=True)
    chosen, shared = (votes & 0xFFFFFFFF)[order[best]], shared[order[best]]
    is_sure = shared >= SHARED_WITH_LEADER * np.bincount(records.places)[voters]
    # A leader follows no other, so no copy is a copy of a copy.
    near = ~np.isin(voters, places[leaders == records.originals[places]]) & (
        shared >= FEWEST_SHARED
    )
    found = _Votes(records, voters[near], chosen[near], is_sure[near])
    return Outbox(found, report=not found.is_sure.all())


def _balances(machine: Machine, votes: _Votes) -> Partials:
    counted = np.where(votes.is_sure, 1, -1) * votes.records.is_original[votes.places]
    return Partials(votes.leaders, counted[:, None])


def _follow_leaders(machine: Machine, votes: _Votes, balances: Mail | None) -> Outbox:
    records, follows = votes.records, votes.is_sure
    if balances is not None:
        follows = follows | (totals(balances)[0][:, 0] > 0)
    originals = records.originals.copy()
    originals[votes.places[follows]] = votes.leaders[follows]
    sizes = (len(records.places), np.count_nonzero(np.bincount(records.places)))
    return Outbox(records._replace(originals=originals), report=sizes)


@kernel
def _hash_buckets(records: Records) -> np.ndarray:
    """Equal for records with the same buckets. A record with none is like no other."""
    hashes = ~records.numbers.astype(np.int64)
    for row, place in enumerate(records.places):
        hashes[place] = mix(max(hashes[place], 0), records.buckets[row])
    return hashes
