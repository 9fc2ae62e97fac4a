"""Turn the vertex numbers in tables back into ids. Two rounds, which all tables share."""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.rows import Keys
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, concatenate, take
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.loading.numbering import Names

NOBODY = -1


class Listing(NamedTuple):
    """A machine's rows of one table."""

    ids: dict[str, np.ndarray]  # columns of int32 vertex numbers, or NOBODY
    values: dict[str, np.ndarray]


class Named(NamedTuple):
    """Listings whose id columns are positions in `keys`, or NOBODY."""

    keys: Keys
    listings: dict[str, Listing]
    titles: Keys = None  # under --keep-ids, beside `keys`: the id of the cluster that each names


def name_vertices(graph: Graph, *listings: Held) -> Held:
    """Each Held has a dict of Listings by their table's name. The result has a Named."""
    engine = graph.engine
    mail = engine.round("output/names", _ask, graph.blocks, *listings)
    mail = engine.round("output/names", _answer, mail, graph.names)
    return engine.local(_named, mail, graph.names)


def _ask(machine: Machine, block: Block, *tables: dict[str, Listing]) -> Outbox:
    listings = {name: listing for table in tables for name, listing in table.items()}
    wanted = np.empty(0, np.int32)
    if machine.count > 1:
        columns = [column for listing in listings.values() for column in listing.ids.values()]
        numbers = np.concatenate(columns)
        own = (numbers >= block.first) & (numbers < block.first + block.size)
        far = ~own & (numbers != NOBODY)
        wanted, ranks = ranked(numbers[far])
        numbers[own] -= block.first
        numbers[far] = block.size + ranks
        places = iter(np.split(numbers, np.cumsum([len(column) for column in columns])))
        listings = {
            name: listing._replace(ids={column: next(places) for column in listing.ids})
            for name, listing in listings.items()
        }
    bounds = np.searchsorted(wanted, block.owners)
    rows = (wanted - np.repeat(block.owners[:-1], np.diff(bounds))).astype(np.int32)
    return Outbox(listings, {"wanted": Parcel(bounds, (rows,))})


def _answer(machine: Machine, mail: Mail, names: Names) -> Outbox:
    senders, (rows,) = mail.received["wanted"]
    keys = take(names.keys, rows) if len(rows) else names.keys[:0]
    return Outbox(mail.kept, {"keys": Parcel(senders, (keys,))})


def _named(machine: Machine, mail: Mail, names: Names) -> Outbox:
    (keys,) = mail.received["keys"].columns
    return Outbox(Named(concatenate([names.keys, keys]) if len(keys) else names.keys, mail.kept))
