"""Bring clusters, with the pairs that touch them, to their machines. One round."""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.firm import constrained
from mpc_cc.certificate.problem import NO_SOURCE, Problem
from mpc_cc.graph.block import Block, is_primary, repulsion
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.mpc.halo import owner_of, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox, address
from mpc_cc.objective.constraints import Constraints
from mpc_cc.objective.own_constraints import OwnConstraints, receive_constraints, send_constraints
from mpc_cc.paper.stages.clustering import View
from mpc_cc.runtime.jit import kernel


class Gathered(NamedTuple):
    """What a machine has taken in. Arrays go by the problem's vertices."""

    problem: Problem  # with the pairs whose tail is a ghost, which count elsewhere
    labels: np.ndarray  # int32; a ghost is alone
    numbers: np.ndarray  # int32, global
    whole: np.ndarray  # bool: all the members of its cluster are here
    known: np.ndarray  # bool: so are all its pairs
    members: np.ndarray  # the vertices that are no ghosts, in their order of arrival
    constraints: Constraints | None  # on `members`
    forced: int  # the cost of the firm pairs, which every clustering pays


def send_clusters(
    machine: Machine, placed: Mail, block: Block, view: View, constraints: OwnConstraints | None
) -> Outbox:
    """It keeps the order in which replies come back. A cluster with no machine stays in pieces."""
    destinations = with_ghosts(placed.kept, placed.received["destinations"])
    whole = destinations >= 0
    destinations = np.where(whole, destinations, owner_of(block.owners, block.vertices))
    traits = (block.vertices, block.degrees, block.weights.astype(np.int8))
    own = (column[: block.size] for column in (*traits, view.labels, whole))
    members, order = address(machine, destinations[: block.size], *own)
    tails, heads, values = _arcs_to_send(block, destinations)
    pairs, _ = address(
        machine, destinations[tails], block.vertices[tails], block.vertices[heads], values
    )
    cut = destinations[tails] != destinations[heads]
    keys, _ = distinct(destinations[tails[cut]].astype(np.int64) << 32 | heads[cut])
    ghosts, _ = address(machine, keys >> 32, *(column[keys & 0xFFFFFFFF] for column in traits))
    rules = (
        {} if constraints is None else send_constraints(machine, block, constraints, destinations)
    )
    return Outbox(order, {"members": members, "ghosts": ghosts, "pairs": pairs, **rules})


def receive_clusters(mail: Mail, unit: int) -> Gathered:
    *member_traits, given, whole = mail.received["members"].columns
    traits = map(np.concatenate, zip(member_traits, mail.received["ghosts"].columns))
    numbers, degrees, weights = traits
    ones, others, values = mail.received["pairs"].columns
    found, codes = distinct(np.concatenate([numbers, ones, others], dtype=np.int64))
    rows = np.empty(len(found), np.int64)  # Several senders may describe one ghost.
    rows[codes[: len(numbers)]] = np.arange(len(numbers))
    order = np.argsort(degrees[rows].astype(np.int64) << 32 | found)
    rows, vertices = rows[order], np.empty(len(found), np.int32)
    vertices[order] = np.arange(len(found))
    ones, others = np.split(vertices[codes[len(numbers) :]], 2)
    members = vertices[: len(given)]

    problem = Problem(
        np.minimum(ones, others),
        np.maximum(ones, others),
        values.astype(np.int64),
        unit,
        weights[rows].astype(np.int32),
        np.full(len(rows), NO_SOURCE, np.int32),
        rows >= len(given),
    )
    labels, is_whole = order.astype(np.int32), np.zeros(len(rows), bool)
    labels[members], is_whole[members] = distinct(given.astype(np.int64))[1], whole
    listed = np.bincount(ones, minlength=len(rows)) + np.bincount(others, minlength=len(rows))
    known = is_whole & (listed == degrees[rows])
    constraints, forced = None, 0
    if "groups" in mail.received:
        constraints = receive_constraints(mail, member_traits[0])
        problem, forced = constrained(problem, constraints, members)
    labels = smallest_member(labels)
    return Gathered(problem, labels, numbers[rows], is_whole, known, members, constraints, forced)


@kernel
def _arcs_to_send(
    block: Block, destinations: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A pair within a machine once, and every stored arc between two: its ends, and its value."""
    degrees, vertices, count = block.degrees, block.vertices, 0
    tails, heads, values = np.empty((3, len(block.neighbors)), np.int32)
    for tail in range(block.size):
        for arc in range(block.offsets[tail], block.offsets[tail + 1]):
            head = block.neighbors[arc]
            primary = is_primary(degrees[tail], vertices[tail], degrees[head], vertices[head])
            if primary or destinations[tail] != destinations[head]:
                tails[count], heads[count] = tail, head
                values[count] = block.affinity[arc] - repulsion(block, tail, head)
                count += 1
    return tails[:count], heads[:count], values[:count].copy()
