"""Sample broadcast. Two rounds.

A pivot sends a sample of its candidates to their machines. Each sampled vertex replies with its
margin, a mask of its neighbours later in the sample, and the affinities of those pairs.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import mix, uniform
from mpc_cc.mpc.broadcast import copies, running_bounds
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, concatenate
from mpc_cc.paper.stages.search.sample_table import ABSENT, clear, fill, new_table, slot_of
from mpc_cc.paper.stages.search.selection import dropped_vertices, is_candidate, select_pivots
from mpc_cc.paper.stages.search.state import Rules, SearchState
from mpc_cc.runtime.jit import kernel
from mpc_cc.runtime.prefetch import prefetch
from mpc_cc.runtime.threads import in_ranges

AHEAD = 8  # rows between asking for a neighbour list and reading it


class Samples(NamedTuple):
    bounds: np.ndarray  # int64, by pivot
    members: np.ndarray  # int32, local numbers: the pivot, then the others in global order
    pools: np.ndarray  # int32: how many candidates, the pivot included, each was drawn from


def send_samples(
    machine: Machine, seed: int, mail: None, block: Block, pinned: np.ndarray, rules: Rules
) -> Outbox:
    pivots = np.flatnonzero(select_pivots(block, pinned, rules, seed)[: block.size])
    samples = draw_samples(block, pinned, pivots, rules, seed)
    members = block.vertices[samples.members]
    plan = copies(machine, samples.bounds, owner_of(block.owners, members))
    send = {
        "lengths": plan.headers(np.diff(samples.bounds).astype(np.int8)),
        "samples": plan.items(samples.bounds, members),
    }
    return Outbox(samples, send)


def send_masks(machine: Machine, seed: int, mail: Mail, state: SearchState) -> Outbox:
    block = state.block
    senders, (members,) = mail.received["samples"]
    own = np.flatnonzero((members >= block.first) & (members < block.first + block.size))
    bounds = running_bounds(mail.received["lengths"].columns[0])
    pieces = in_ranges(_adjacency, len(own), len(block.neighbors), state, bounds, members, own)
    masks, counts, affinities = map(concatenate, zip(*pieces))
    vertices, replies = members[own] - block.first, np.searchsorted(own, senders)
    dropped = dropped_vertices(block, state.pinned, state.rules, seed)[vertices]
    send = {
        "masks": Parcel(replies, (masks, counts, state.margins[vertices], dropped)),
        "affinities": Parcel(running_bounds(counts)[replies], (affinities,)),
    }
    return Outbox(mail.kept, send)


@kernel
def draw_samples(
    block: Block, pinned: np.ndarray, pivots: np.ndarray, rules: Rules, seed: int
) -> Samples:
    """A uniform sample for each pivot that has a candidate."""
    offsets, room = block.offsets, 0
    for pivot in pivots:
        room += min(offsets[pivot + 1] - offsets[pivot] + 1, rules.sample_size)
    bounds, members = np.zeros(len(pivots) + 1, np.int64), np.empty(room, np.int32)
    pools = np.empty(len(pivots), np.int32)
    count = filled = 0
    for pivot in pivots:
        left = 0
        for arc in range(offsets[pivot], offsets[pivot + 1]):
            left += is_candidate(block, pinned, rules.window, pivot, arc)
        if left == 0:
            continue
        pools[count], wanted = left + 1, min(left, rules.sample_size - 1)
        members[filled], stream = pivot, mix(seed, block.first + pivot)
        filled += 1
        for arc in range(offsets[pivot], offsets[pivot + 1]):
            if is_candidate(block, pinned, rules.window, pivot, arc):
                if wanted == left or uniform(stream, left) * left < wanted:
                    members[filled] = block.neighbors[arc]
                    filled += 1
                    wanted -= 1
                left -= 1
        count += 1
        bounds[count] = filled
    return Samples(bounds[: count + 1], members[:filled], pools[:count])


@kernel
def _adjacency(
    begin: int,
    end: int,
    state: SearchState,
    bounds: np.ndarray,
    members: np.ndarray,
    own: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The replies for the rows own[begin:end] of the samples."""
    block, affinity, own = state.block, state.affinity, own[begin:end]
    offsets, neighbors, vertices = block.offsets, block.neighbors, block.vertices
    first, is_whole = block.first, len(block.owners) == 2
    room, sample = 1, 0
    for row in own:
        while bounds[sample + 1] <= row:
            sample += 1
        room += min(block.degrees[members[row] - first], bounds[sample + 1] - row - 1)
    masks, counts = np.zeros(len(own), np.uint64), np.zeros(len(own), np.int8)
    values, table = np.empty(room, np.int32), new_table()
    sample = filled = start = stop = 0
    for reply, row in enumerate(own):
        if reply + 2 * AHEAD < len(own):
            prefetch(offsets, members[own[reply + 2 * AHEAD]] - first)
            arc = offsets[members[own[reply + AHEAD]] - first]
            for line in (0, 16):
                prefetch(neighbors, arc + line)
                prefetch(affinity, arc + line)
        if row >= stop:
            clear(table, members, start, stop)
            while bounds[sample + 1] <= row:
                sample += 1
            start, stop = bounds[sample], bounds[sample + 1]
            fill(table, members, start, stop)
        if row + 1 == stop:
            continue
        vertex, mask, before = members[row] - first, np.uint64(0), filled
        low, high = offsets[vertex], offsets[vertex + 1]
        # Both lists are in global order, so skip the neighbours before the next member.
        last = high
        while last - low > 8:
            middle = (low + last) // 2
            head = neighbors[middle] if is_whole else vertices[neighbors[middle]]
            low, last = (middle, last) if head < members[row + 1] else (low, middle)
        for arc in range(np.uint64(low), np.uint64(high)):
            head = neighbors[arc] if is_whole else vertices[np.uint32(neighbors[arc])]
            slot = slot_of(table, head)
            later = (slot > row - start) & (slot != ABSENT)
            mask |= np.uint64(later) << np.uint64(slot & 63)
            values[np.uint64(filled)] = affinity[arc]
            filled += later
        masks[reply], counts[reply] = mask, filled - before
    return masks, counts, values[:filled]
