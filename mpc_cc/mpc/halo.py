"""The halo exchange: in one round, every ghost gets its owner's values."""

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.machine import Parcel


def to_ghosts(block: Block, *own: np.ndarray) -> Parcel:
    """Send arrays with a row per own vertex to the machines that have ghosts of them."""
    return Parcel(block.export_bounds, tuple(values.take(block.exports, axis=0) for values in own))


def with_ghosts(own: np.ndarray, received: Parcel, column: int = 0) -> np.ndarray:
    """An array by local number, from the own rows and what `to_ghosts` delivered."""
    ghosts = received.columns[column]
    return np.concatenate([own, ghosts]) if len(ghosts) else own


def to_owners(block: Block, *ghosts: np.ndarray) -> Parcel:
    """The way back: a row per ghost. The rows arrive in the order of `block.exports`."""
    return Parcel(np.searchsorted(block.vertices[block.size :], block.owners), ghosts)


def owner_of(owners: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """The machine of each global vertex number."""
    if len(owners) == 2:
        return np.zeros(len(vertices), np.int32)
    return (np.searchsorted(owners, vertices, "right") - 1).astype(np.int32)
