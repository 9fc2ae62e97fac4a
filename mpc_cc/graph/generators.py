"""Graphs with a known structure, as (m, 2) arrays of vertex numbers."""

import itertools

import numpy as np

# Of `duplicates`:
ENTITY_SIZES, ZIPF_EXPONENT = (2, 301), 2.5
FOUND_SHARE, FALSE_SHARE = 0.85, 0.02
RECORDS_PER_HUB = 50_000


def grid() -> tuple[np.ndarray, np.ndarray]:
    """The paper's hard instance: its edges, and the (x, y, z) of each vertex."""
    points = np.array(list(itertools.product(range(3), range(5), range(5))))
    close = (points[:, None] != points[None]).sum(axis=2) <= 2
    return np.argwhere(np.triu(close, 1)), points


def planted(
    sizes: np.ndarray, inside: float, between: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Clusters of these sizes, with these densities: the edges, and each vertex's cluster.

    Vertex numbers are shuffled, so that they say nothing of the clusters.
    """
    random = np.random.default_rng(seed)
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    vertices, ends = np.arange(len(clusters)), np.cumsum(sizes)[clusters]
    edges = np.concatenate(
        [
            _sample_pairs(random, vertices + 1, ends, inside),
            _sample_pairs(random, ends, np.full(len(ends), len(ends)), between),
        ]
    )
    numbers = random.permutation(len(clusters))
    labels = np.empty_like(clusters)
    labels[numbers] = clusters
    return numbers[edges], labels


def duplicates(records: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs like a matcher's, and each record's entity.

    Entity sizes follow Zipf's law, and most pairs within an entity are found. A few more pairs
    are false. Half of those lead to hubs, as records with empty fields do.
    """
    random, choices = np.random.default_rng(seed), np.arange(*ENTITY_SIZES)
    odds = choices**-ZIPF_EXPONENT
    sizes = random.choice(choices, records // choices[0], p=odds / odds.sum())
    sizes = np.diff(np.unique(np.cumsum([0, *sizes]).clip(max=records)))
    true, entities = planted(sizes, FOUND_SHARE, 0, seed)
    false = random.integers(records, size=(round(FALSE_SHARE * len(true)), 2))
    hubs = random.integers(records, size=1 + records // RECORDS_PER_HUB)
    false[::2, 0] = random.choice(hubs, len(false[::2]))
    return np.concatenate([true, false[false[:, 0] != false[:, 1]]]), entities


def power_law(vertices: int, edges: int, exponent: float, seed: int) -> np.ndarray:
    """A Chung-Lu graph whose degrees have this exponent (above 2). A few edges repeat."""
    random = np.random.default_rng(seed)
    ends = (random.random((edges, 2)) ** ((exponent - 1) / (exponent - 2)) * vertices).astype(int)
    return random.permutation(vertices)[ends[ends[:, 0] != ends[:, 1]]]


def _sample_pairs(
    random: np.random.Generator, starts: np.ndarray, stops: np.ndarray, density: float
) -> np.ndarray:
    """Each pair (v, u) with starts[v] <= u < stops[v], with probability `density`."""
    bounds = np.append(0, np.cumsum(stops - starts))
    found, position = [np.empty(0, np.int64)], -1
    while density > 0 and position < bounds[-1]:
        gaps = random.geometric(density, min(int(bounds[-1] * density) + 16, 1 << 22))
        positions = position + np.cumsum(gaps)
        found.append(positions[positions < bounds[-1]])
        position = positions[-1]
    picks = np.concatenate(found)
    tails = np.searchsorted(bounds, picks, side="right") - 1
    return np.column_stack([tails, starts[tails] + picks - bounds[tails]])
