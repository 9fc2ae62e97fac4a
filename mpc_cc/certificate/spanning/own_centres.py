"""Stars around a machine's own vertices, with leaves from anywhere.

Vertices are ranked by (degree, number), and a centre outranks its leaves. A repelling pair belongs
to the lowest centre that attracts both its ends. Each leaf sends its list of higher neighbours,
lowest first, to their machines, so a centre can tell which pairs are its own without asking.
Lists are cut at a depth that fits the memory; centres past the cut do without that leaf.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.stars.packing import Stars
from mpc_cc.graph.block import Block, keeps_arcs, primary_arcs
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.partitions import group_by
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Parcel
from mpc_cc.runtime.jit import kernel

DEPTHS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 128])
OPEN_STARS = 62  # per centre, one for each bit of a mask
LOCAL_LEAVES = 8  # more of a star's leaves on one machine are left to that machine

# A list is a run of rows (vertex, affinity). Its first row names the leaf, as ~vertex, which is
# negative. A neighbour that is a centre on the receiving machine has CENTRE added to its affinity.
ROW_BYTES = 8
CENTRE = 1 << 30


class Lists(NamedTuple):
    """Each own vertex's higher neighbours, lowest first."""

    bounds: np.ndarray
    machines: np.ndarray  # where the neighbour is a centre for this leaf, or -1
    heads: np.ndarray  # global numbers
    affinity: np.ndarray


def list_sizes(machine: Machine, block: Block) -> np.ndarray:
    """The rows that each machine would get from this one, at each of the DEPTHS."""
    lists = _lists(block)
    return np.column_stack([_count_rows(lists, machine.count, depth) for depth in DEPTHS])


def list_parcel(machine: Machine, block: Block, depth: int) -> Parcel:
    lists = _lists(block)
    bounds = np.append(0, np.cumsum(_count_rows(lists, machine.count, depth)))
    return Parcel(bounds, _write_rows(lists, block.first, bounds, depth))


def pack_own_centres(received: Parcel, block: Block) -> Stars:
    """This machine's stars, in global numbers, but for what the leaves' machines can pack."""
    stars = _pack(received, block.unit)
    machines = owner_of(block.owners, stars.leaf)
    _, pieces = ranked(stars.star.astype(np.int64) << 32 | machines)
    small = np.bincount(pieces)[pieces] <= LOCAL_LEAVES
    stars, pieces = stars.take(small), pieces[small]
    stars = stars.take(np.bincount(pieces)[pieces] < np.bincount(stars.star)[stars.star])
    return stars._replace(star=ranked(stars.star)[1])


def _pack(received: Parcel, unit: int) -> Stars:
    vertices, affinity = received.columns
    is_leaf, centres = vertices < 0, np.flatnonzero(affinity > CENTRE // 2)
    numbers, vertices = ranked(np.where(is_leaf, ~vertices, vertices).astype(np.int64))
    affinity = affinity.copy()
    affinity[centres] -= CENTRE
    starts = np.flatnonzero(is_leaf)[np.cumsum(is_leaf)[centres] - 1]
    weights = np.minimum(affinity[centres] - unit, unit).astype(np.int32)
    # At each centre the heaviest spokes go first, and then those that are hardest to place.
    order = np.lexsort((starts - centres, -weights, vertices[centres]))
    starts, centres, weights = starts[order], centres[order], weights[order]
    bounds = np.append(np.flatnonzero(np.diff(vertices[centres], prepend=-1)), len(centres))
    labels = _first_fit(vertices, affinity, unit, (starts, centres, weights), bounds, len(numbers))
    numbers = numbers.astype(np.int32)
    return Stars(labels, numbers[vertices[centres]], numbers[vertices[starts]], weights)


def _lists(block: Block) -> Lists:
    tails, heads, weights = primary_arcs(block)
    affinity = weights + np.int32(block.unit)
    order = np.lexsort((block.degrees[heads], tails))  # stable, and arcs are in order of number
    heads, affinity = heads[order], affinity[order]
    machines = np.searchsorted(block.owners, block.vertices[heads], "right") - 1
    # No machine could hold all of a hub's leaves, so it gets only those that it stores.
    machines[~keeps_arcs(block.degrees[heads], block.degrees[tails])] = -1
    machines[affinity <= block.unit] = -1
    return Lists(group_by(tails, block.size)[0], machines, block.vertices[heads], affinity)


@kernel
def _count_rows(lists: Lists, count: int, depth: int) -> np.ndarray:
    """A machine gets a leaf's list up to the last centre that it has there."""
    bounds, machines = lists.bounds, lists.machines
    rows, served = np.zeros(count, np.int64), np.full(count, -1)
    for leaf in range(len(bounds) - 1):
        for last in range(min(bounds[leaf + 1], bounds[leaf] + depth) - 1, bounds[leaf] - 1, -1):
            if machines[last] >= 0 and served[machines[last]] != leaf:
                served[machines[last]] = leaf
                rows[machines[last]] += last - bounds[leaf] + 2
    return rows


@kernel
def _write_rows(
    lists: Lists, first: int, parcel_bounds: np.ndarray, depth: int
) -> tuple[np.ndarray, np.ndarray]:
    bounds, machines, heads, affinity = lists
    vertices, values = np.empty(parcel_bounds[-1], np.int32), np.zeros(parcel_bounds[-1], np.int32)
    free, served = parcel_bounds[:-1].copy(), np.full(len(parcel_bounds), -1)
    for leaf in range(len(bounds) - 1):
        for last in range(min(bounds[leaf + 1], bounds[leaf] + depth) - 1, bounds[leaf] - 1, -1):
            machine = machines[last]
            if machine >= 0 and served[machine] != leaf:
                served[machine], row = leaf, free[machine]
                vertices[row] = ~(first + leaf)
                for arc in range(bounds[leaf], last + 1):
                    row += 1
                    vertices[row] = heads[arc]
                    values[row] = affinity[arc] + CENTRE * (machines[arc] == machine)
                free[machine] = row + 1
    return vertices, values


@kernel
def _first_fit(
    vertices: np.ndarray,
    affinity: np.ndarray,
    unit: int,
    spokes: tuple[np.ndarray, np.ndarray, np.ndarray],
    bounds: np.ndarray,
    count: int,
) -> np.ndarray:
    """Put each spoke into the first star of its centre that can take it.

    A spoke is the rows of its leaf and of its centre, with the lower centres between them.
    """
    starts, centres, weights = spokes
    labels = np.empty(len(starts), np.int32)
    # Masks over the open stars, by vertex: those that it is a leaf of, those with a leaf that it
    # attracts, and those with a leaf that it does not repel enough.
    member, attracted, weak = np.zeros((3, count), np.int64)
    weight_of = np.zeros(count, np.int32)
    open_labels = np.empty(OPEN_STARS, np.int32)
    for group in range(len(bounds) - 1):
        for spoke in range(bounds[group], bounds[group + 1]):
            weight_of[vertices[starts[spoke]]] = weights[spoke]
        opened, oldest = 0, bounds[group]
        for spoke in range(bounds[group], bounds[group + 1]):
            leaf = vertices[starts[spoke]]
            barred = attracted[leaf] | weak[leaf]
            for row in range(starts[spoke] + 1, centres[spoke]):
                if affinity[row] > unit:
                    barred |= attracted[vertices[row]]
                if unit - affinity[row] < weights[spoke]:
                    barred |= member[vertices[row]]
            star = 0
            while star < opened and barred >> star & 1:
                star += 1
            if star == opened:
                open_labels[star], opened = spoke, opened + 1
            labels[spoke], member[leaf] = open_labels[star], 1 << star
            for row in range(starts[spoke] + 1, centres[spoke]):
                if affinity[row] > unit:
                    attracted[vertices[row]] |= 1 << star
                elif unit - affinity[row] < weight_of[vertices[row]]:
                    weak[vertices[row]] |= 1 << star
            if opened == OPEN_STARS or spoke + 1 == bounds[group + 1]:
                for closed in range(oldest, spoke + 1):
                    for row in range(starts[closed], centres[closed]):
                        member[vertices[row]] = attracted[vertices[row]] = weak[vertices[row]] = 0
                opened, oldest = 0, spoke + 1
    return labels
