"""The local search's move: a spoke goes to another star, at either of its ends.

Absent pairs are never stored. When a vertex is visited, what is left of its repulsion to every
other vertex is worked out from its listed pairs and from the stars that it is a leaf of.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.certificate.stars.packing import NONE
from mpc_cc.certificate.stars.rings import (
    CENTRE,
    FIRST,
    LEAF,
    NEXT,
    SIZE,
    STAR,
    WEIGHT,
    Rings,
    enter,
    heaviest_other,
    leave,
)
from mpc_cc.graph.csr import Csr
from mpc_cc.graph.hashing import mix
from mpc_cc.runtime.jit import inlined, kernel

MAX_LEAVES = 64
"""A spoke is checked against each leaf of a star, so this bounds the work at a hub."""

_LOG = np.log(np.maximum(np.arange(MAX_LEAVES + 1), 1))
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))  # the noisy best is a heat-bath draw
_VISIT = 1 << 31  # above any repulsion: entries of `slack` below a visit's base are stale


class Mood(NamedTuple):
    reluctance: float  # to lose a spoke's whole weight: an inverse temperature
    crowding: float  # a star draws spokes by this power of its size, which empties small ones
    tries: int  # stars that a spoke looks at
    placing: bool  # move only the spokes that are in no star


@kernel
def visit(graph: Csr, rings: Rings, vertices: np.ndarray, mood: Mood, seed: int) -> int:
    """Offer each spoke of these vertices the stars at its other end. Returns the steps taken."""
    offsets, neighbors, affinity, unit, _ = graph
    spokes, stars, firsts, bounds, incident = rings
    slack = np.zeros(len(firsts), np.int64)
    base = steps = 0
    for vertex in vertices:
        start, stop = bounds[vertex], bounds[vertex + 1]
        smallest = MAX_LEAVES
        for place in range(start, stop):
            star = spokes[incident[place], STAR]
            smallest = min(smallest, 0 if star == NONE else stars[star, SIZE])
        steps += 1 + stop - start
        # Large stars are dear to visit, and have little to gain.
        if smallest > 0 and (mood.placing or start == stop or mix(seed, vertex) % smallest > 0):
            continue

        base += _VISIT
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            slack[neighbors[arc]] = base + max(unit - affinity[arc], 0)
        slack[vertex] = base
        steps += offsets[vertex + 1] - offsets[vertex]
        for place in range(start, stop):
            spoke = incident[place]
            if spokes[spoke, STAR] != NONE and spokes[spoke, LEAF] == vertex:
                steps += _charge(spokes, spoke, slack, base, unit, 1)

        for place in range(start, stop):
            spoke = incident[place]
            own, centre = spokes[spoke, STAR], spokes[spoke, LEAF] + spokes[spoke, CENTRE] - vertex
            if mood.placing and own != NONE:
                continue
            star, ousted, looked = _choose(
                spokes, stars, firsts, spoke, centre, slack, base, unit, mood, mix(seed, ~place)
            )
            steps += looked
            if star == own and own != NONE:
                continue
            if own != NONE:
                if spokes[spoke, LEAF] == vertex:
                    steps += _charge(spokes, spoke, slack, base, unit, -1)
                leave(spokes, stars, firsts, spoke)
            if ousted != NONE:
                leave(spokes, stars, firsts, ousted)
                enter(spokes, stars, firsts, ousted, NONE)
            spokes[spoke, LEAF], spokes[spoke, CENTRE] = vertex, centre
            enter(spokes, stars, firsts, spoke, star)
            steps += _charge(spokes, spoke, slack, base, unit, 1)
    return steps


@inlined
def _choose(
    spokes: np.ndarray,
    stars: np.ndarray,
    firsts: np.ndarray,
    spoke: int,
    centre: int,
    slack: np.ndarray,
    base: int,
    unit: int,
    mood: Mood,
    noise: int,
) -> tuple[int, int, int]:
    """Draw the spoke's next star (NONE for a new one). Also the spoke it ousts, and the steps.

    A spoke that would stay alone takes the place of a leaf that is the only one in its way.
    """
    own, weight = spokes[spoke, STAR], spokes[spoke, WEIGHT]
    price = mood.reluctance / weight
    choice, best = NONE, _GUMBEL[noise & 1023] - mood.reluctance
    alone = own == NONE or stars[own, SIZE] == 1
    if not alone:
        score = mood.crowding * _LOG[stars[own, SIZE] - 1] + _GUMBEL[(noise >> 10) & 1023]
        score -= price * max(weight - heaviest_other(spokes, stars, spoke), 0)
        if score > best:
            choice, best = own, score

    ousted, best_swap, steps = NONE, -np.inf, 4
    star = firsts[centre]
    for _ in range(0 if star == NONE else mood.tries):
        size = stars[star, SIZE]
        noise = noise * 6364136223846793005 + 1442695040888963407
        score = mood.crowding * _LOG[size] + _GUMBEL[(noise >> 54) & 1023]
        score -= price * max(weight - stars[star, WEIGHT], 0)
        steps += 1
        if score > best and star != own and size < MAX_LEAVES:
            may_swap = alone and not mood.placing and choice == NONE and size > 1
            allowed = 1 if may_swap and score > best_swap else 0
            clashes, blocker, other = 0, NONE, stars[star, FIRST]
            for _ in range(size):
                left = slack[spokes[other, LEAF]] - base
                steps += 1
                if (left if left >= 0 else unit) < min(weight, spokes[other, WEIGHT]):
                    clashes, blocker = clashes + 1, other
                    if clashes > allowed:
                        break
                other = spokes[other, NEXT]
            if clashes == 0:
                choice, best = star, score
            elif clashes <= allowed and spokes[blocker, WEIGHT] <= weight <= stars[star, WEIGHT]:
                ousted, best_swap = blocker, score
        star = stars[star, NEXT]
        if star == firsts[centre]:
            break
    if not mood.placing:
        firsts[centre] = star  # the next spoke looks at other stars
    if choice == NONE and ousted != NONE:
        return spokes[ousted, STAR], ousted, steps
    return choice, NONE, steps


@inlined
def _charge(
    spokes: np.ndarray, spoke: int, slack: np.ndarray, base: int, unit: int, sign: int
) -> int:
    """Take what a leaf's star uses from the leaf's slack, or give it back. Returns the steps."""
    other, steps = spokes[spoke, NEXT], 1
    while other != spoke:
        leaf, used = spokes[other, LEAF], min(spokes[spoke, WEIGHT], spokes[other, WEIGHT])
        slack[leaf] = (slack[leaf] if slack[leaf] >= base else base + unit) - sign * used
        other, steps = spokes[other, NEXT], steps + 1
    return steps
