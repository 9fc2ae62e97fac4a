"""Where to draw the vertices of a small graph."""

import numpy as np

SPACING = 0.27  # between vertices, in a picture that spans -1 to 1


def positions(lengths: np.ndarray) -> np.ndarray:
    """Points whose distances follow the shortest paths (stress majorisation), wider than high.

    `lengths` is symmetric, and infinite where two vertices have no edge.
    """
    count = len(lengths)
    if count < 2:
        return np.zeros((count, 2))
    wanted = np.where(np.eye(count, dtype=bool), 0, lengths)
    for middle in range(count):
        wanted = np.minimum(wanted, wanted[:, [middle]] + wanted[middle])
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 1
    wanted **= 0.7  # bends paths, so that no edge runs through a vertex
    weights = (1 - np.eye(count)) / np.maximum(wanted, 1e-9) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True, rcond=1e-10)

    # Classical scaling is the start; the noise parts vertices that it puts on one spot.
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    for _ in range(80):
        directions, _ = _directions(points)
        points = inverse @ ((weights * wanted)[..., None] * directions).sum(axis=1)

    points = points @ np.linalg.svd(points)[2].T
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    points /= np.maximum(np.abs(points).max(axis=0), np.abs(points).max() / 1.5)
    for _ in range(60):
        directions, distances = _directions(points)
        push = (np.maximum(SPACING - distances, 0)[..., None] * directions).sum(axis=1)
        points = np.clip(points + push / 2, -1, 1)
    return points


def _directions(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unit vector to each point from each other, and their distance."""
    gaps = points[:, None] - points
    distances = np.linalg.norm(gaps, axis=2)
    return gaps / np.maximum(distances, 1e-9)[..., None], distances
