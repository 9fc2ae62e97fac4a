"""The constraints on a machine's own vertices, and how they travel with a subgraph."""

from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.mpc.machine import Machine, Mail, Parcel, address
from mpc_cc.objective.constraints import Constraints, Tags, tags_of

NO_GROUP = -1


class VertexRows(NamedTuple):
    """A vertex may have any number of rows."""

    vertices: np.ndarray  # int32, local numbers
    values: Any


NO_ROWS = VertexRows(np.empty(0, np.int32), np.empty(0, np.int64))


class OwnConstraints(NamedTuple):
    groups: np.ndarray  # int64: the number of each vertex's group, or NO_GROUP if no label names it
    sources: VertexRows = NO_ROWS  # a hash of the source
    noes: VertexRows = NO_ROWS  # the number of a no, which its two records share


def send_constraints(
    machine: Machine, block: Block, own: OwnConstraints, destinations: np.ndarray
) -> dict[str, Parcel]:
    """Parcels to go beside those of `send_subgraphs`, for the same destinations."""
    leaving = np.flatnonzero(destinations[: block.size] >= 0)
    parcels = {"groups": address(machine, destinations[leaving], own.groups[leaving])[0]}
    for channel, (holders, values) in (("sources", own.sources), ("noes", own.noes)):
        rows = np.flatnonzero(destinations[holders] >= 0)
        columns = block.vertices[holders[rows]], values[rows]
        parcels[channel] = address(machine, destinations[holders[rows]], *columns)[0]
    return parcels


def receive_constraints(mail: Mail, vertices: np.ndarray) -> Constraints:
    """Those within a subgraph, whose global numbers these are."""
    (groups,) = mail.received["groups"].columns
    numbers = smallest_member(distinct(groups)[1])
    numbers = np.where(groups == NO_GROUP, np.arange(len(groups), dtype=np.int32), numbers)
    return Constraints(numbers, receive_tags(mail, vertices, "noes", "sources"))


def receive_tags(mail: Mail, vertices: np.ndarray, *channels: str) -> Tags:
    """Each value of these channels becomes a tag."""
    holders, tags, count = [], [], 0
    for channel in channels:
        numbers, values = mail.received[channel].columns
        found, codes = distinct(values)
        holders.append(np.searchsorted(vertices, numbers))
        tags.append(codes + count)
        count += len(found)
    return tags_of(np.concatenate(holders), np.concatenate(tags), len(vertices))
