"""What the kernels of a pass of local search look at."""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.options.search import SearchOptions
from mpc_cc.paper.stages.clustering import View, margins_and_credits

# What a random choice is for. With a pass's seed, each gives a stream of its own.
TIES, LEAVING, MOVING = 1, 2, 3


class SearchSetup(NamedTuple):
    """What stays the same on a machine during one search."""

    pinned: np.ndarray  # bool, own vertices and ghosts: in an atom, so it never moves
    flipped: np.ndarray | None  # int32: each arc's affinity, if it is not the input's


class Incumbent(NamedTuple):
    """A machine's part of the clustering in hand."""

    view: View
    margins: np.ndarray  # int64, own vertices, under the search's weights
    deficits: np.ndarray  # int64, own vertices: how far the input's margin is below zero


class Rules(NamedTuple):
    """The options, as kernels take them."""

    rate: float
    epsilon: float
    window: float  # degrees within this factor of a pivot's are similar to one another
    sample_size: int
    drop: bool
    gamma_prime: float
    move_share: float = 1.0  # of the good moves, how many to make

    @staticmethod
    def of(options: SearchOptions) -> "Rules":
        epsilon, drop = float(options.epsilon), options.contest == "drop"
        rate, gamma_prime = float(options.rate), float(options.gamma_prime)
        return Rules(rate, epsilon, math.sqrt(epsilon), options.sample_size, drop, gamma_prime)


class SearchState(NamedTuple):
    """A block, its setup and its incumbent, as one flat tuple."""

    block: Block
    affinity: np.ndarray  # the search's, where block.affinity is the input's
    pinned: np.ndarray
    labels: np.ndarray
    masses: np.ndarray
    spans: np.ndarray
    margins: np.ndarray
    deficits: np.ndarray
    rules: Rules

    @staticmethod
    def of(block: Block, setup: SearchSetup, incumbent: Incumbent, rules: Rules) -> "SearchState":
        affinity = block.affinity if setup.flipped is None else setup.flipped
        view, margins, deficits = incumbent
        return SearchState(
            block,
            affinity,
            setup.pinned,
            view.labels,
            view.masses,
            view.spans,
            margins,
            deficits,
            rules,
        )


def measure(block: Block, setup: SearchSetup, view: View) -> tuple[Incumbent, tuple[int, int]]:
    """Measure a view. Also gives its credits under the input's weights and under the search's."""
    margins, credits = margins_and_credits(block, block.affinity, view)
    deficits, original = np.maximum(-margins, 0), int(credits.sum())
    if setup.flipped is not None:
        margins, credits = margins_and_credits(block, setup.flipped, view)
    return Incumbent(view, margins, deficits), (original, int(credits.sum()))
