"""What the kernels of a search round look at."""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.stages.clustering import View, margins_and_credits
from mpc_cc.stages.options import SearchOptions


class Terrain(NamedTuple):
    """What stays the same on a machine during one search."""

    pinned: np.ndarray  # bool, own vertices and ghosts: in an atom, so it never moves
    flipped: np.ndarray | None  # int32: each arc's affinity, if it is not the input's


class Standing(NamedTuple):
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

    @staticmethod
    def of(options: SearchOptions) -> "Rules":
        epsilon, drop = float(options.epsilon), options.contest == "drop"
        rate, gamma_prime = float(options.rate), float(options.gamma_prime)
        return Rules(rate, epsilon, math.sqrt(epsilon), options.sample_size, drop, gamma_prime)


class Scene(NamedTuple):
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
    def of(block: Block, terrain: Terrain, standing: Standing, rules: Rules) -> "Scene":
        affinity = block.affinity if terrain.flipped is None else terrain.flipped
        view, margins, deficits = standing
        return Scene(
            block,
            affinity,
            terrain.pinned,
            view.labels,
            view.masses,
            view.spans,
            margins,
            deficits,
            rules,
        )


def stand(block: Block, terrain: Terrain, view: View) -> tuple[Standing, tuple[int, int]]:
    """Measure a view. Also gives its credits under the input's weights and under the search's."""
    margins, credits = margins_and_credits(block, block.affinity, view)
    deficits, original = np.maximum(-margins, 0), int(credits.sum())
    if terrain.flipped is not None:
        margins, credits = margins_and_credits(block, terrain.flipped, view)
    return Standing(view, margins, deficits), (original, int(credits.sum()))
