"""Bring what users know of records to the machines that own them. Two rounds.

It comes as rows of a key and a value, on the channels of `graph.rows.Notes`. The rows are dealt
out, and then sent to the machine whose range of ids holds their key.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.hashing import hash_rows
from mpc_cc.graph.keys import distinct, positions, ranked
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.graph.rows import Keys
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, concatenate, take
from mpc_cc.objective.constraints import Constraints, tags_of
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names


class Noted(NamedTuple):
    vertices: np.ndarray  # int32, local numbers; -1 for a record that is not in the graph
    values: Any


class Marks(NamedTuple):
    """What is known of a machine's own vertices. See `Notes` for the values."""

    groups: np.ndarray  # int64, a key for each vertex: its own number, unless it has a group
    tags: Noted
    answers: Noted
    previous: Noted


class Tally(NamedTuple):
    """A machine's report."""

    unpaired: int  # labelled records that are in no pair
    example: Keys  # the first of them, if there is one
    sourced: int  # records that have a source
    checksum: int  # of the constraints, whatever the layout


def attach(graph: Graph, batches: Any, sources: Callable[[Keys], np.ndarray] | None) -> Held:
    """Marks, with a Tally as the report. `sources` gives a tag for each key, if keys hold one."""
    engine = graph.engine
    firsts = engine.local(_first_key, graph.names).reports
    owners = np.flatnonzero([len(first) for first in firsts] if graph.vertices else [1])
    mail = engine.deal("load/marks", batches, graph.machines)
    mail = engine.round("load/marks", _to_owners, mail, concatenate(firsts), owners)
    return engine.local(_marks, mail, graph.blocks, graph.names, sources)


def no_marks(block: Block) -> Marks:
    nothing = Noted(np.empty(0, np.int32), np.empty(0, np.int64))
    return Marks(block.vertices[: block.size].astype(np.int64), nothing, nothing, nothing)


def send_marks(
    machine: Machine, block: Block, marks: Marks, destinations: np.ndarray
) -> dict[str, Parcel]:
    """Parcels to go beside those of `send_subgraphs`, for the same destinations."""
    leaving = np.flatnonzero(destinations[: block.size] >= 0)
    return {
        "groups": address(machine, destinations[leaving], marks.groups[leaving])[0],
        "tags": send_noted(machine, block, marks.tags, destinations),
    }


def send_noted(machine: Machine, block: Block, noted: Noted, destinations: np.ndarray) -> Parcel:
    """The global numbers and the values of the vertices that leave."""
    rows = np.flatnonzero(destinations[noted.vertices] >= 0)
    holders = noted.vertices[rows]
    return address(machine, destinations[holders], block.vertices[holders], noted.values[rows])[0]


def receive_marks(mail: Mail, vertices: np.ndarray) -> Constraints:
    """The constraints within a subgraph, whose global numbers these are."""
    (groups,) = mail.received["groups"].columns
    holders, tags = mail.received["tags"].columns
    return Constraints(
        smallest_member(distinct(groups)[1]),
        tags_of(np.searchsorted(vertices, holders), distinct(tags)[1], len(vertices)),
    )


def _first_key(machine: Machine, names: Names) -> Outbox:
    return Outbox(report=take(names.keys, np.arange(min(1, len(names.keys)))))


def _to_owners(machine: Machine, mail: Mail, firsts: Keys, owners: np.ndarray) -> Outbox:
    parcels = {}
    for channel, (_, (keys, values)) in mail.received.items():
        places = np.zeros(len(keys), np.int64)
        if machine.count > 1 and len(keys):
            ranks = ranked(concatenate([firsts, keys]))[1]
            places = np.searchsorted(ranks[1 : len(firsts)], ranks[len(firsts) :], "right")
        parcels[channel] = address(machine, owners[places], keys, values)[0]
    return Outbox(send=parcels)


def _marks(
    machine: Machine,
    mail: Mail,
    block: Block,
    names: Names,
    sources: Callable[[Keys], np.ndarray] | None,
) -> Outbox:
    noted = {
        channel: Noted(positions(keys, names.keys), values)
        for channel, (_, (keys, values)) in mail.received.items()
    }
    own = block.vertices[: block.size].astype(np.int64)
    groups, (labelled, keys) = own.copy(), _present(noted["groups"])
    groups[labelled] = keys
    holders, tags = _present(noted["tags"])
    if sources is not None:
        holders = np.append(holders, np.arange(block.size, dtype=np.int32))
        tags = np.append(tags, sources(names.keys))
    holders, tags = _without_repeats(holders, tags)
    unpaired = np.append(block.degrees, 0)[noted["groups"].vertices] == 0
    unpaired_keys = ranked(take(mail.received["groups"].columns[0], np.flatnonzero(unpaired)))[0]
    tally = Tally(
        len(unpaired_keys),
        take(unpaired_keys, np.arange(min(1, len(unpaired_keys)))),
        int(np.count_nonzero(tags > 0)),
        hash_rows(own[labelled], keys) + hash_rows(~own[holders], tags),
    )
    marks = Marks(groups, Noted(holders, tags), _present(noted["answers"]), noted["previous"])
    return Outbox(marks, report=tally)


def _present(noted: Noted) -> Noted:
    return Noted(*(column[noted.vertices >= 0] for column in noted))


def _without_repeats(holders: np.ndarray, tags: np.ndarray) -> Noted:
    """A record may be listed twice."""
    order = np.lexsort((tags, holders))
    holders, tags, new = holders[order], tags[order], np.ones(len(order), bool)
    new[1:] = (holders[1:] != holders[:-1]) | (tags[1:] != tags[:-1])
    return Noted(holders[new], tags[new])
