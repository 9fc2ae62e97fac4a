"""Drop repeats, and count degrees. One round, and an aggregation.

Pairs are spread by their hash, so a hub's edges are split over all machines, and its degree is
summed through the fan-out tree.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import ranked
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address
from mpc_cc.mpc.trees import Partials, totals
from mpc_cc.objective.buckets import BUCKETS
from mpc_cc.objective.buckets.pairs import bucket_pairs
from mpc_cc.objective.coding import Coding
from mpc_cc.objective.loading.numbering import Coded, Names, numbered_rows
from mpc_cc.objective.scores import Objective


class Edges(NamedTuple):
    """A machine's share of the distinct pairs."""

    pairs: np.ndarray  # int64, sorted: the smaller number << 32 | the larger
    affinity: np.ndarray
    ends: np.ndarray  # int32: positions in `touched` of every smaller, then larger, number
    touched: np.ndarray
    names: Names


class Degrees(NamedTuple):
    """Of the vertices that a machine's edges touch, and of its range of names."""

    touched: np.ndarray
    named: np.ndarray
    names: Names


class EdgeTotals(NamedTuple):
    pairs: int
    attraction: int  # the cost of cutting every pair
    histogram: np.ndarray  # vertices, by the bit length of their degree
    degree_counts: np.ndarray  # vertices, by their degree, for those that cannot be hubs

    @staticmethod
    def of_all(machines: list["EdgeTotals"]) -> "EdgeTotals":
        return EdgeTotals._make(sum(column) for column in zip(*machines))

    @property
    def densest(self) -> int:
        """About the largest k for which k vertices have k pairs each."""
        at_least = np.cumsum(self.histogram[::-1])[::-1]
        return int(np.minimum(at_least, 2 ** np.arange(len(at_least))).max())


def pack_pairs(src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    return np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst)


def split_pairs(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return pairs >> 32, pairs & 0xFFFFFFFF


def spread_pairs(
    machine: Machine, coded: Coded, mail: Mail, starts: np.ndarray, objective: Objective | Coding
) -> Outbox:
    src, dst = numbered_rows(coded, mail, starts)
    proper = src != dst
    if isinstance(objective, Coding) and objective.floor is not None and coded.scores is not None:
        proper &= objective.closeness(coded.scores) >= objective.floor
    pairs = pack_pairs(src, dst)[proper]
    affinity = () if coded.scores is None else (objective.affinity(coded.scores[proper]),)
    return _spread(machine, mail.kept, without_repeats(pairs, *affinity))


def send_bucket_rows(machine: Machine, coded: Coded, mail: Mail, starts: np.ndarray) -> Outbox:
    """Each row of record and bucket goes to the machine that has the record's name."""
    numbers, hashes = numbered_rows(coded, mail, starts)[0], coded.scores
    parcel, _ = address(machine, owner_of(starts, numbers), numbers, hashes)
    return Outbox(send={"rows": parcel})


def spread_bucket_pairs(machine: Machine, mail: Mail, names: Names, released: bool) -> Outbox:
    return _spread(machine, names, without_repeats(*bucket_pairs(mail, released), merge=np.add))


def _spread(machine: Machine, names: Names, columns: tuple[np.ndarray, ...]) -> Outbox:
    parcel, _ = address(machine, buckets(0, columns[0], machine.count), *columns)
    return Outbox(names, {"pairs": parcel})


def distinct_pairs(machine: Machine, mail: Mail, objective: Objective | Coding) -> Outbox:
    pairs, *scored = mail.received["pairs"].columns
    if machine.count > 1:
        merge = np.add if objective == BUCKETS else np.maximum
        pairs, *scored = without_repeats(pairs, scored[0] if scored else None, merge)
    affinity = scored[0] if scored else objective.affinity(np.ones(1)).repeat(len(pairs))
    touched, ends = ranked(np.concatenate(split_pairs(pairs)))
    attraction = int(np.maximum(affinity - objective.unit, 0).sum(dtype=np.int64))
    return Outbox(Edges(pairs, affinity, ends, touched, mail.kept), report=(len(pairs), attraction))


def partial_degrees(machine: Machine, edges: Edges, starts: np.ndarray) -> Partials:
    named = np.arange(starts[machine.number], starts[machine.number + 1])
    counts = np.bincount(edges.ends, minlength=len(edges.touched) + len(named))
    return Partials(np.concatenate([edges.touched, named]), counts[:, None], edges.names)


def collect_degrees(machine: Machine, mail: Mail, shares: list[tuple[int, int]]) -> Outbox:
    """`shares` are the reports of `distinct_pairs`."""
    sums, names = totals(mail)
    touched, degrees = np.split(sums[:, 0].astype(np.int32), [len(sums) - len(names.keys)])
    histogram = np.bincount(np.frexp(degrees)[1], minlength=33)
    degree_counts = np.bincount(degrees[degrees <= HUB_DEGREE], minlength=HUB_DEGREE + 1)
    counts = EdgeTotals(*shares[machine.number], histogram, degree_counts)
    return Outbox(Degrees(touched, degrees, names), report=counts)


def without_repeats(
    pairs: np.ndarray, affinity: np.ndarray | None = None, merge: np.ufunc = np.maximum
) -> tuple[np.ndarray, ...]:
    """Sorted distinct pairs, each with the affinities of its repeats merged."""
    order = None if affinity is None else np.argsort(pairs)
    pairs = np.sort(pairs) if order is None else pairs[order]
    new = np.ones(len(pairs), bool)
    np.not_equal(pairs[1:], pairs[:-1], out=new[1:])
    if affinity is None:
        return (pairs[new],)
    return pairs[new], merge.reduceat(affinity[order], np.flatnonzero(new), dtype=np.int32)
