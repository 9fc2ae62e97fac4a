"""Slow, obvious references that the real code is tested against."""

import itertools

import numpy as np


def random_edges(seed, size, density=0.4):
    """Distinct pairs (u < v) of a random graph, as an (m, 2) array."""
    return np.argwhere(np.triu(np.random.default_rng(seed).random((size, size)) < density, 1))


def pair_values(size, edges, weights=None):
    """What joining each pair earns: its weight (default 1) if it is listed, else -1."""
    values = -np.ones((size, size))
    edges = np.asarray(edges, int).reshape(-1, 2)
    values[edges[:, 0], edges[:, 1]] = 1 if weights is None else weights
    values[edges[:, 1], edges[:, 0]] = 1 if weights is None else weights
    np.fill_diagonal(values, 0)
    return values


def disagreements(values, labels):
    """The cost from its definition: attracting pairs cut, plus repelling pairs joined."""
    labels = np.asarray(labels)
    together = labels[:, None] == labels[None]
    return np.abs(values)[(values > 0) != together].sum() / 2


def all_clusterings(size):
    labelings = [()]
    for _ in range(size):
        labelings = [(*old, new) for old in labelings for new in range(max(old, default=-1) + 2)]
    return np.array(labelings)


def optimum(values):
    """Brute force, for up to about 10 vertices."""
    labelings = all_clusterings(len(values))
    costs = np.zeros(len(labelings))
    for u, v in itertools.combinations(range(len(values)), 2):
        costs += abs(values[u, v]) * ((labelings[:, u] == labelings[:, v]) != (values[u, v] > 0))
    return costs.min()


def as_sets(labels):
    """A clustering as a set of sets, from a label per vertex or a dict."""
    clusters = {}
    for vertex, label in labels.items() if isinstance(labels, dict) else enumerate(labels):
        clusters.setdefault(label, set()).add(vertex)
    return {frozenset(members) for members in clusters.values()}
