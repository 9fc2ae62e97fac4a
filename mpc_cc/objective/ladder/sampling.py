"""Bring a bounded sample of whole neighbourhoods to the first machine, in one round.

A record's cell is the least hash within three close pairs of it. Those hops ride on the rounds
that measure the records. Cells are then drawn by another hash, so that every record has the same
chance, and the draw does not depend on the machines.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block
from mpc_cc.graph.hashing import buckets
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel
from mpc_cc.objective.ladder.measures import Measures
from mpc_cc.objective.weights import arcs_of, over_arcs

MOST_LOAD = 800_000
"""Of a sample: its arcs, and RECORD_LOAD for each record."""

RECORD_LOAD = 8
BYTES_PER_LOAD = 48
"""Of a machine's bound. A sample then takes a third of it."""

CLOSE_GAP = 0.7
"""Cells spread only along pairs this close, so they seldom take in a part of another entity."""

_HASHES = 2**31 - 1
_STEPS = 16  # of priority, for each halving of a cell's chance
_SHADES = 16  # so that a part can be taken of a cell that is too large
PRIORITIES = (31 * _STEPS + 2) * _SHADES
_CELL_SEED, _DRAW_SEED = 2, 3


class Sample(NamedTuple):
    """Records, and then all their arcs. Those that leave the sample have the head -1."""

    vertices: np.ndarray  # int32, sorted global numbers
    bests: np.ndarray  # these five are as in Measures
    masses: np.ndarray
    weights: np.ndarray
    horizons: np.ndarray
    counts: np.ndarray
    tails: np.ndarray  # int32, positions in `vertices`
    heads: np.ndarray
    codes: np.ndarray


class Shares(NamedTuple):
    """Of the graph, in the sample."""

    load: float
    records: float


def room_for(budget: int | None) -> int:
    return MOST_LOAD if budget is None else min(MOST_LOAD, budget // BYTES_PER_LOAD)


def first_cells(block: Block) -> np.ndarray:
    return buckets(_CELL_SEED, block.vertices.astype(np.int64), _HASHES)


def spread_cells(block: Block, cells: np.ndarray, is_close: np.ndarray | bool) -> np.ndarray:
    """One hop. A hub passes nothing on: it would bring in everything."""
    offers = np.where(block.degrees > HUB_DEGREE, _HASHES, cells)[block.neighbors]
    return over_arcs(block, np.minimum, np.where(is_close, offers, _HASHES), cells[: block.size])


def loads_by_priority(block: Block, measures: Measures, favoured: np.ndarray) -> np.ndarray:
    """A row of loads, and a row of records."""
    rows, priorities = _candidates(block, measures, favoured)
    loads, records = np.diff(block.offsets)[rows] + RECORD_LOAD, measures.counts[rows]
    sums = [np.bincount(priorities, each, PRIORITIES) for each in (loads, records)]
    return np.array(sums, np.uint32)


def limit_for(loads: np.ndarray, room: int) -> tuple[int, Shares]:
    """The priority below which records are taken, from the sum of all `loads_by_priority`."""
    limit = int(np.searchsorted(np.cumsum(loads[0]), room, "right"))
    taken, everything = loads[:, :limit].sum(axis=1), loads.sum(axis=1)
    return limit, Shares(*(taken.clip(1) / everything.clip(1)).tolist())


def send_sample(
    machine: Machine, block: Block, measures: Measures, favoured: np.ndarray, limit: int
) -> Outbox:
    rows, priorities = _candidates(block, measures, favoured)
    rows = rows[priorities < limit]
    places, arcs = arcs_of(block, rows)
    is_kept = measures.masses[block.neighbors[arcs]] > 0
    lengths, arcs = np.bincount(places[is_kept], minlength=len(rows)), arcs[is_kept]
    records = (block.vertices, *measures[1:-1])
    sent = {
        "records": (lengths.astype(np.int32), *(column[rows] for column in records)),
        "arcs": (block.vertices[block.neighbors[arcs]], measures.codes[arcs]),
    }
    to_first = np.minimum(np.arange(machine.count + 1), 1)
    return Outbox(send={name: Parcel(to_first * len(sent[name][0]), sent[name]) for name in sent})


def receive_sample(mail: Mail) -> Sample:
    lengths, vertices, *columns = mail.received["records"].columns
    others, codes = mail.received["arcs"].columns
    tails = np.repeat(np.arange(len(vertices), dtype=np.int32), lengths)
    heads = np.searchsorted(vertices, others).clip(max=len(vertices) - 1).astype(np.int32)
    return Sample._make(
        [vertices, *columns, tails, np.where(vertices[heads] == others, heads, -1), codes]
    )


def _candidates(
    block: Block, measures: Measures, favoured: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The own records that have a pair and are no copy, and their priorities, lowest first."""
    rows = np.flatnonzero((block.degrees[: block.size] > 0) & (measures.counts > 0))
    cells = measures.cells[rows].astype(np.int64)
    chances = 1 + (_STEPS * np.log2(buckets(_DRAW_SEED, cells, _HASHES) + 1.0)).astype(np.int32)
    chances[np.isin(cells, favoured)] = 0
    shades = buckets(_DRAW_SEED, block.vertices[rows].astype(np.int64), _SHADES)
    return rows, chances * _SHADES + shades
