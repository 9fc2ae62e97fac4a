"""The settings and the memory of one local search."""

from typing import NamedTuple

import numpy as np

from mpc_cc.paper.sampling.estimators import Tallies


class Settings(NamedTuple):
    epsilon: float
    eta: int
    sample_size: int
    pivot_rate: float
    threshold: float  # what a generated cluster must gain, in fixed-point units


class Workspace(NamedTuple):
    """Arrays by vertex, allocated once so that a step costs only what it touches."""

    atoms: np.ndarray  # int32: the vertex's atom, or -1. An atom lies within one cluster
    margins: np.ndarray  # float64, a cache
    margin_times: np.ndarray  # int32: the count of moves when the margin was computed
    pivot_times: np.ndarray  # int32: the same when, as a pivot, it last saw all its candidates
    candidates: np.ndarray  # int32, a list
    slots: np.ndarray  # int32: its place in the sample; past the end for another candidate; or -1
    adjacent: np.ndarray  # bool: the pivot's neighbours
    inside: np.ndarray  # bool: the cluster being generated
    tallies: Tallies


def workspace(atoms: np.ndarray) -> Workspace:
    size = len(atoms)
    margin_times, pivot_times, candidates, slots = (np.full(size, -1, np.int32) for _ in range(4))
    return Workspace(
        atoms,
        np.zeros(size),
        margin_times,
        pivot_times,
        candidates,
        slots,
        np.zeros(size, np.bool_),
        np.zeros(size, np.bool_),
        Tallies(np.zeros(size), np.zeros(size), np.zeros(size)),
    )


def words(*held: object) -> int:
    """The 8-byte words in these arrays, and in tuples of them."""
    return sum(
        words(*item) if isinstance(item, tuple) else -(-getattr(item, "nbytes", 8) // 8)
        for item in held
    )
