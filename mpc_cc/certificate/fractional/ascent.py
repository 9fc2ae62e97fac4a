"""Adjust the amounts of rows, one row at a time.

Each pair has a level, which falls as its load grows. A row that the levels violate gets more, and
one with slack gets less. Between sweeps, a level drifts by what is left of its pair's value. This
is coordinate ascent on an augmented Lagrangian, and the levels start at the clustering in hand.
"""

import numpy as np

from mpc_cc.certificate.fractional.rows import PAIRS, ROWS, Packing, loads_of
from mpc_cc.runtime.jit import inlined, kernel


@inlined
def clipped(level: float) -> float:
    return min(max(level, 0.0), 1.0)


@inlined
def adjust(
    entries: np.ndarray,
    start: int,
    stop: int,
    limit: int,
    amount: float,
    levels: np.ndarray,
    rates: np.ndarray,
) -> float:
    """Move the levels of one row's pairs towards its limit. Returns its new amount."""
    excess, rate = -float(limit), 0.0
    for place in range(start, stop):
        entry = entries[place]
        pair = np.uint32(entry if entry >= 0 else ~entry)
        excess += clipped(levels[pair]) if entry >= 0 else -clipped(levels[pair])
        rate += rates[pair]
    change = max(excess / rate, -amount)
    if change != 0:
        for place in range(start, stop):
            entry = entries[place]
            pair = np.uint32(entry if entry >= 0 else ~entry)
            levels[pair] -= (change if entry >= 0 else -change) * rates[pair]
    return amount + change


@kernel
def sweep(packing: Packing, times: int) -> None:
    """Let the levels drift once, and then adjust every row this many times."""
    starts, entries, limits = packing.starts, packing.entries, packing.limits
    levels, rates, amounts = packing.levels, packing.rates, packing.amounts[: packing.counts[ROWS]]
    loads = loads_of(packing, amounts)
    for pair in range(packing.counts[PAIRS]):
        levels[pair] = clipped(levels[pair]) + (packing.values[pair] - loads[pair]) * rates[pair]
    for _ in range(times):
        for row in range(len(amounts)):
            amounts[row] = adjust(
                entries, starts[row], starts[row + 1], limits[row], amounts[row], levels, rates
            )


@kernel
def polished(packing: Packing, passes: int) -> np.ndarray:
    """Amounts that prove at least as much. Each in turn becomes the least that is best for it."""
    starts, entries = packing.starts, packing.entries
    amounts = packing.amounts[: packing.counts[ROWS]].copy()
    rests = packing.values[: packing.counts[PAIRS]] - loads_of(packing, amounts)
    least = np.empty(1 + np.diff(starts[: len(amounts) + 1]).max() if len(amounts) else 0)
    for _ in range(passes):
        for row in range(len(amounts)):
            # More of the row gains until this many of its pairs have run out.
            forced = -packing.limits[row]
            for place in range(starts[row], starts[row + 1]):
                forced += entries[place] >= 0
            for rank in range(forced):
                least[rank] = np.inf
            for place in range(starts[row], starts[row + 1]):
                entry = entries[place]
                room, rank = rests[entry] if entry >= 0 else -rests[~entry], forced - 1
                if room < least[rank]:
                    while rank > 0 and least[rank - 1] > room:
                        least[rank], rank = least[rank - 1], rank - 1
                    least[rank] = room
            change = max(least[forced - 1], -amounts[row])
            amounts[row] += change
            for place in range(starts[row], starts[row + 1]):
                entry = entries[place]
                if entry >= 0:
                    rests[entry] -= change
                else:
                    rests[~entry] += change
    return amounts
