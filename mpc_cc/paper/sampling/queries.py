"""Neighbour samples and special vertices, drawn through an oracle within a fixed budget."""

import bisect
import math

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.hashing import derive, mix
from mpc_cc.paper.sampling.neighborhoods import HELD_OUT, Neighborhoods, sampled
from mpc_cc.paper.sampling.oracles import CheckedOracle
from mpc_cc.runtime.jit import kernel

SMALLEST_SAMPLE = 2 * HELD_OUT

SPECIAL_SHARE = 0.5
"""With samples of k neighbours, a vertex is special with probability SPECIAL_SHARE * k / degree."""


def neighbor_budget(vertex_count: int, sample_size: int) -> int:
    """The neighbour queries allowed: 4 n log2 n at the default sample size.

    Below 256 vertices the logarithm is held at 8, as smaller samples say too little.
    """
    per_vertex = sample_size / 16 * math.log2(max(vertex_count, 256))
    return int(vertex_count * max(per_vertex, 2 * SMALLEST_SAMPLE))


def sample_oracle(oracle: CheckedOracle, budget: int, seed: int) -> Neighborhoods:
    """Ask for every degree, then for the largest samples that the budget pays for.

    What low degrees leave unspent goes to the high ones, so a graph that fits is read whole.
    """
    size = oracle.vertex_count
    degrees = oracle.degrees(np.arange(size)).astype(np.int64)
    if degrees.sum() % 2:
        raise InputError("the oracle's degrees have an odd sum: list each edge at both its ends")
    draws = np.random.default_rng(derive(seed, "special")).random(size)

    def row_lengths(sample: int) -> np.ndarray:
        special = (degrees <= sample) | (draws * degrees < SPECIAL_SHARE * sample)
        return np.where(special, degrees, sample)

    choices = range(SMALLEST_SAMPLE, max(SMALLEST_SAMPLE, degrees.max(initial=0)) + 1)
    affordable = bisect.bisect_right(choices, budget, key=lambda k: row_lengths(k).sum())
    sample = choices[max(affordable - 1, 0)]
    lengths = row_lengths(sample)
    offsets = np.append(0, np.cumsum(lengths))
    tails = np.repeat(np.arange(size, dtype=np.int32), lengths)
    heads = oracle.neighbors(tails, _positions(offsets, degrees, derive(seed, "neighbors")))
    special = lengths == degrees
    _check_simple(tails, heads, special)
    mass = np.where(degrees <= sample, 1, degrees / (SPECIAL_SHARE * sample)) * special
    return sampled(offsets[:-1], offsets[1:], heads, degrees, mass)


@kernel
def _positions(offsets: np.ndarray, degrees: np.ndarray, seed: int) -> np.ndarray:
    """For each row, distinct positions below its degree; in random order if it is a sample."""
    positions = np.empty(offsets[-1], np.int32)
    deck = np.empty(len(degrees), np.int32)
    for card in range(len(deck)):
        deck[card] = card
    for vertex in range(len(degrees)):
        start, length = offsets[vertex], offsets[vertex + 1] - offsets[vertex]
        degree = degrees[vertex]
        for draw in range(length):
            swap = draw if length == degree else draw + mix(seed, start + draw) % (degree - draw)
            deck[draw], deck[swap] = deck[swap], deck[draw]
            positions[start + draw] = deck[draw]
        # A place beyond the drawn ones was disturbed only if its own card was drawn.
        for draw in range(length):
            card = positions[start + draw]
            deck[draw], deck[card] = draw, card
    return positions


def _check_simple(tails: np.ndarray, heads: np.ndarray, special: np.ndarray) -> None:
    """Refuse repeated neighbours and one-way edges, as far as the answers show them."""
    size = np.int64(len(special))
    arcs = tails * size + heads
    arcs.sort()
    repeats = arcs[1:][arcs[1:] == arcs[:-1]]
    if len(repeats):
        tail, head = divmod(repeats[0], size)
        raise InputError(f"the oracle lists {head} twice among the neighbours of {tail}")
    checkable = special[heads]
    expected = heads[checkable] * size + tails[checkable]
    expected.sort()
    absent = expected[arcs.take(np.searchsorted(arcs, expected), mode="clip") != expected]
    if len(absent):
        head, tail = divmod(absent[0], size)
        raise InputError(
            f"the oracle lists {head} as a neighbour of {tail}, but not {tail} as one of {head}: "
            "the graph must be undirected"
        )
