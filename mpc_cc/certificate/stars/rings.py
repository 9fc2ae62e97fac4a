"""A packing under change: the spokes of a star form a ring, and so do the stars of a centre."""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.stars.packing import NONE, Stars
from mpc_cc.graph.partitions import group_by
from mpc_cc.runtime.jit import inlined, kernel

# Columns. A row is read as a whole, so tables miss the cache less than separate arrays would.
NEXT, PREVIOUS, CENTRE, WEIGHT = range(4)  # of both tables; a star weighs as its heaviest spoke
LEAF, STAR = 4, 5  # of a spoke
FIRST, SIZE = 4, 5  # of a star
UNUSED = -1  # the place in `firsts` where the chain of unused stars starts


class Rings(NamedTuple):
    spokes: np.ndarray
    stars: np.ndarray
    firsts: np.ndarray  # a star of each centre, or NONE
    bounds: np.ndarray  # vertex v is an end of spokes incident[bounds[v] : bounds[v + 1]]
    incident: np.ndarray


def to_rings(stars: Stars, vertices: int) -> Rings:
    """Rows are renumbered by centre and star, so that a ring lies close together in memory."""
    stars = stars.take(
        np.argsort((stars.centre.astype(np.int64) << 32) + stars.star, kind="stable")
    )
    bounds, incident = group_by(np.concatenate([stars.leaf, stars.centre]), vertices)
    incident[incident >= len(stars.leaf)] -= len(stars.leaf)
    return Rings(*_tables(stars, vertices), bounds, incident)


def from_rings(rings: Rings) -> Stars:
    return Stars(*(rings.spokes[:, column].copy() for column in (STAR, CENTRE, LEAF, WEIGHT)))


@inlined
def enter(spokes: np.ndarray, stars: np.ndarray, firsts: np.ndarray, spoke: int, star: int) -> None:
    """Put a spoke into a star of its centre, or into a new one for NONE."""
    if star == NONE:
        star, centre = firsts[UNUSED], spokes[spoke, CENTRE]
        firsts[UNUSED] = stars[star, NEXT]
        stars[star, CENTRE], stars[star, FIRST], stars[star, WEIGHT] = centre, NONE, 0
        firsts[centre] = _link(stars, firsts[centre], star)
    spokes[spoke, STAR] = star
    stars[star, FIRST] = _link(spokes, stars[star, FIRST], spoke)
    stars[star, SIZE] += 1
    stars[star, WEIGHT] = max(stars[star, WEIGHT], spokes[spoke, WEIGHT])


@inlined
def leave(spokes: np.ndarray, stars: np.ndarray, firsts: np.ndarray, spoke: int) -> None:
    star = spokes[spoke, STAR]
    stars[star, WEIGHT] = heaviest_other(spokes, stars, spoke)
    stars[star, FIRST] = _unlink(spokes, stars[star, FIRST], spoke)
    stars[star, SIZE] -= 1
    if stars[star, SIZE] == 0:
        centre = stars[star, CENTRE]
        firsts[centre] = _unlink(stars, firsts[centre], star)
        stars[star, NEXT], firsts[UNUSED] = firsts[UNUSED], star


@inlined
def heaviest_other(spokes: np.ndarray, stars: np.ndarray, spoke: int) -> int:
    """What a spoke's star would weigh without it."""
    top = stars[spokes[spoke, STAR], WEIGHT]
    heaviest, other = top if spokes[spoke, WEIGHT] < top else 0, spokes[spoke, NEXT]
    while other != spoke and heaviest < top:
        heaviest, other = max(heaviest, spokes[other, WEIGHT]), spokes[other, NEXT]
    return heaviest


@inlined
def _link(table: np.ndarray, first: int, row: int) -> int:
    """Put a row at the front of the ring that starts at `first`. Returns the new start."""
    if first == NONE:
        table[row, NEXT] = table[row, PREVIOUS] = row
    else:
        last = table[first, PREVIOUS]
        table[row, NEXT], table[row, PREVIOUS] = first, last
        table[last, NEXT] = table[first, PREVIOUS] = row
    return row


@inlined
def _unlink(table: np.ndarray, first: int, row: int) -> int:
    """Take a row out of the ring that starts at `first`. Returns the new start."""
    after, before = table[row, NEXT], table[row, PREVIOUS]
    table[before, NEXT], table[after, PREVIOUS] = after, before
    return NONE if after == row else after if first == row else first


@kernel
def _tables(rows: Stars, vertices: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(rows.star)
    spokes, stars = np.empty((count, 6), np.int32), np.zeros((count, 6), np.int32)
    firsts = np.full(vertices + 1, NONE, np.int32)
    firsts[UNUSED] = 0
    for spoke in range(count):
        stars[spoke, NEXT] = spoke + 1
    for spoke in range(count):
        spokes[spoke, CENTRE], spokes[spoke, LEAF] = rows.centre[spoke], rows.leaf[spoke]
        spokes[spoke, WEIGHT], spokes[spoke, STAR] = rows.weight[spoke], NONE
        if rows.star[spoke] != NONE:
            same = spoke > 0 and rows.star[spoke] == rows.star[spoke - 1]
            enter(spokes, stars, firsts, spoke, spokes[spoke - 1, STAR] if same else NONE)
    return spokes, stars, firsts
