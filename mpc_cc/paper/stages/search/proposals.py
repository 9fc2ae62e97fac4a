"""GenerateCluster, at the pivots. One round.

A pivot finds the best subset of its sample, and offers it with its gain. Where the sample held
every candidate, the offer goes to that subset. Otherwise the subset is the paper's sample S of
the new cluster, and it goes to all candidates, which judge by it.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.partitions import group_by
from mpc_cc.graph.subsets import SAMPLE_LIMIT, best_subset
from mpc_cc.mpc.broadcast import copies, running_bounds
from mpc_cc.mpc.halo import owner_of
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, concatenate, unsort
from mpc_cc.paper.stages.search.samples import Samples
from mpc_cc.paper.stages.search.selection import is_candidate
from mpc_cc.paper.stages.search.state import SearchState
from mpc_cc.runtime.jit import kernel
from mpc_cc.runtime.threads import in_ranges


class Replies(NamedTuple):
    """A row per sampled vertex, and the affinities that their masks stand for."""

    masks: np.ndarray
    starts: np.ndarray  # in `affinities`
    margins: np.ndarray
    dropped: np.ndarray
    affinities: np.ndarray


class Proposals(NamedTuple):
    gains: np.ndarray  # int64
    scales: np.ndarray  # float64: how many candidates each guide stands for
    guide_counts: np.ndarray  # int8
    guides: np.ndarray  # int32, local numbers, the pivot first
    target_counts: np.ndarray  # int32
    targets: np.ndarray  # int32, local numbers


def send_offers(machine: Machine, seed: int, mail: Mail, state: SearchState) -> Outbox:
    block = state.block
    samples, replies = mail.kept, _replies(machine, mail, state)
    work = 8 * len(samples.members)
    pieces = in_ranges(_generate_clusters, len(samples.pools), work, state, samples, replies)
    found = Proposals._make(map(concatenate, zip(*pieces)))
    targets = block.vertices[found.targets]
    destinations = owner_of(block.owners, targets)
    plan = copies(machine, running_bounds(found.target_counts), destinations)
    headers = plan.headers(found.gains, found.scales, found.guide_counts)
    names = block.vertices[found.guides]
    # A label travels as the distance to it, which packs into nothing for lone vertices.
    guides = names, names - state.labels[found.guides], block.weights[found.guides].astype(np.int8)
    send = {
        "offers": Parcel(headers.bounds, (*headers.columns, plan.targets)),
        "guides": plan.items(running_bounds(found.guide_counts), *guides),
        "targets": address(machine, destinations, targets)[0],
    }
    return Outbox(send=send)


def _replies(machine: Machine, mail: Mail, state: SearchState) -> Replies:
    order = None
    if machine.count > 1:
        members = state.block.vertices[mail.kept.members]
        order = group_by(owner_of(state.block.owners, members), machine.count)[1]
    masks, counts, margins, dropped = mail.received["masks"].columns
    columns = (masks, running_bounds(counts)[:-1], margins, dropped)
    affinities = mail.received["affinities"].columns[0]
    return Replies._make([*(unsort(column, order) for column in columns), affinities])


@kernel
def _generate_clusters(
    begin: int, end: int, state: SearchState, samples: Samples, replies: Replies
) -> Proposals:
    block, rules, (bounds, members, pools) = state.block, state.rules, samples
    bounds, pools = bounds[begin : end + 1], pools[begin:end]
    gains, scales = np.empty(len(pools), np.int64), np.empty(len(pools))
    guide_counts, target_counts = np.empty(len(pools), np.int8), np.empty(len(pools), np.int32)
    guides, targets = np.empty(bounds[-1] - bounds[0], np.int32), np.empty(pools.sum(), np.int32)
    pairs = np.empty((SAMPLE_LIMIT, SAMPLE_LIMIT), np.int32)
    margins, labels = np.empty(SAMPLE_LIMIT, np.int64), np.empty(SAMPLE_LIMIT, np.int32)
    weights = np.empty(SAMPLE_LIMIT, np.int64)
    mates, chosen = np.empty(SAMPLE_LIMIT, np.bool_), np.empty(SAMPLE_LIMIT, np.bool_)
    offers = guided = targeted = 0
    for sample, pool in enumerate(pools):
        start, count = bounds[sample], bounds[sample + 1] - bounds[sample]
        scale, dropped = (pool - 1) / (count - 1), 0
        for slot in range(count):
            labels[slot] = state.labels[members[start + slot]]
            weights[slot] = block.weights[members[start + slot]]
            mates[slot] = labels[slot] == labels[0]
            margins[slot] = replies.margins[start + slot] / scale
            if slot > 0 and replies.dropped[start + slot]:
                margins[slot] = 1 << 50  # more than any subset could gain
                dropped += 1
        if rules.drop and dropped >= rules.gamma_prime * (count - 1) and dropped > 0:
            continue
        _pair_terms(replies, start, labels[:count], weights, block.unit, pairs)
        gain = best_subset(pairs, margins, mates, count, chosen)
        if gain <= 0:
            continue
        guides_before, targets_before, highest = guided, targeted, 0
        for slot in range(count):
            if chosen[slot]:
                highest = max(highest, block.degrees[members[start + slot]])
                guides[guided] = members[start + slot]
                guided += 1
                if count == pool or slot == 0:
                    targets[targeted] = members[start + slot]
                    targeted += 1
        if count < pool:
            pivot = members[start]
            for arc in range(block.offsets[pivot], block.offsets[pivot + 1]):
                if is_candidate(block, state.pinned, rules.window, pivot, arc):
                    targets[targeted] = block.neighbors[arc]
                    targeted += 1
        elif rules.epsilon * highest <= 1:
            guided = guides_before + 1  # No target needs to check this offer, only to name it.
        gains[offers], scales[offers] = gain * scale * scale, scale
        guide_counts[offers] = guided - guides_before
        target_counts[offers] = targeted - targets_before
        offers += 1
    return Proposals(
        gains[:offers],
        scales[:offers],
        guide_counts[:offers],
        guides[:guided],
        target_counts[:offers],
        targets[:targeted],
    )


@kernel
def _pair_terms(
    replies: Replies,
    start: int,
    labels: np.ndarray,
    weights: np.ndarray,
    unit: int,
    pairs: np.ndarray,
) -> None:
    """Write each pair's term of gain(S). A pivot has a candidate, so there is an affinity."""
    count, last = len(labels), len(replies.affinities) - 1
    for slot in range(count):
        mask, place = replies.masks[start + slot], replies.starts[start + slot]
        pairs[slot, slot], push = 0, unit * weights[slot]
        for other in range(slot + 1, count):
            listed = np.int64(mask >> np.uint64(other) & np.uint64(1))
            term = listed * replies.affinities[min(place, last)] - push * weights[other]
            place += listed
            pairs[slot, other] = pairs[other, slot] = term * (1 + (labels[slot] == labels[other]))
