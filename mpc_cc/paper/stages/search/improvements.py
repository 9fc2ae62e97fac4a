"""Aggregation of individual improvements. One round.

Each mover sends its exact improvement to the machine of its pivot, or of the cluster that it
joins. A pivot hears from its neighbours alone, so no machine gets more rows than it has arcs.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import repulsion
from mpc_cc.mpc.halo import owner_of, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address
from mpc_cc.mpc.trees import combine
from mpc_cc.paper.stages.search.choices import JOIN, STAY
from mpc_cc.paper.stages.search.state import SearchState
from mpc_cc.runtime.jit import kernel


class Improvements(NamedTuple):
    """A row per mover. Absent pairs between movers are left to the one who counts them."""

    choices: np.ndarray  # int64
    sources: np.ndarray  # int32: the cluster that it leaves
    gains: np.ndarray  # int64: what it would gain alone
    fellows: np.ndarray  # int64: its terms of gain(S) with those that chose the same
    slacks: np.ndarray  # int64: its margin under the input's weights, less what its degree asks
    degrees: np.ndarray  # int32
    weights: np.ndarray  # int8


def send_improvements(machine: Machine, seed: int, mail: Mail, state: SearchState) -> Outbox:
    owners = state.block.owners
    movers, rows = _improvements(state, with_ghosts(mail.kept, mail.received["choices"]))
    parcel, order = address(machine, owner_of(owners, rows.choices % JOIN), *rows)
    weak = np.flatnonzero(state.deficits)
    labels, lowest, _ = combine(
        state.labels[weak].astype(np.int64), -state.deficits[weak].reshape(-1, 1), sums=0
    )
    deficits, _ = address(machine, owner_of(owners, labels), labels, -lowest[:, 0])
    return Outbox((movers, rows.choices, order), {"improvements": parcel, "deficits": deficits})


@kernel
def _improvements(state: SearchState, choices: np.ndarray) -> tuple[np.ndarray, Improvements]:
    block, affinity, rules = state.block, state.affinity, state.rules
    labels, masses, margins = state.labels, state.masses, state.margins
    offsets, neighbors, unit = block.offsets, block.neighbors, block.unit
    movers = np.empty((choices[: block.size] >= 0).sum(), np.int32)
    chosen, gains, fellows, slacks = np.empty((4, len(movers)), np.int64)
    sources, degrees = np.empty((2, len(movers)), np.int32)
    weights, count = np.empty(len(movers), np.int8), 0
    for vertex in range(block.size):
        choice = choices[vertex]
        if choice < 0:
            continue
        terms = support = hosts = host_mass = 0
        weight = block.weights[vertex]
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head = neighbors[arc]
            if choices[head] == choice:
                terms += affinity[arc] * (1 + (labels[head] == labels[vertex]))
                support += block.affinity[arc] * (choice < JOIN)
            elif JOIN + labels[head] == choice:
                # Count on no host that is about to move.
                neutral = min(affinity[arc], repulsion(block, vertex, head))
                hosts += affinity[arc] if choices[head] == STAY else neutral
                support += block.affinity[arc]
                host_mass = masses[head]
        absent, itself = unit * weight * host_mass, repulsion(block, vertex, vertex)
        gain, margin = hosts - absent - margins[vertex], support - absent
        if choice >= JOIN and (gain <= 0 or (margin <= 0 and rules.epsilon > 0)):
            continue
        # A joiner answers for both ends of its new pairs.
        asked = (2 if choice >= JOIN else 1) * rules.epsilon * block.degrees[vertex] * itself
        movers[count], chosen[count], sources[count] = vertex, choice, labels[vertex]
        gains[count], fellows[count], degrees[count] = gain, terms, block.degrees[vertex]
        slacks[count], weights[count] = margin + itself - np.int64(np.ceil(asked)), weight
        count += 1
    return movers[:count], Improvements(
        chosen[:count],
        sources[:count],
        gains[:count],
        fellows[:count],
        slacks[:count],
        degrees[:count],
        weights[:count],
    )
