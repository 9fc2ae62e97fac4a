"""Clusterings as label arrays (int32, each label below the array's length)."""

import numpy as np

from mpc_cc.runtime.jit import inlined, kernel, wide


@inlined
def find_root(parents: np.ndarray, item: int) -> int:
    """Union-find with path halving."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def smallest_member(labels: np.ndarray) -> np.ndarray:
    """The same clustering, with each cluster named after its smallest vertex."""
    names = np.full(len(labels), -1, np.int32)
    result = np.empty(len(labels), np.int32)
    for vertex in range(len(labels)):
        if names[labels[vertex]] < 0:
            names[labels[vertex]] = vertex
        result[vertex] = names[labels[vertex]]
    return result


def join(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The finest clustering that both refine, named by smallest vertex."""
    return join_named(smallest_member(first), smallest_member(second))


@kernel
def join_named(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`join`, of two clusterings that are named by smallest vertex already."""
    parents = first.copy()
    for vertex in range(len(first)):
        if first[vertex] != second[vertex]:
            one, other = find_root(parents, vertex), find_root(parents, wide(second[vertex]))
            parents[max(one, other)] = min(one, other)
    for vertex in range(len(first)):
        parents[vertex] = parents[parents[vertex]]
    return parents


@kernel
def group_by(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Counting sort: where each key's run starts, and the positions in a stable order by key."""
    bounds = np.zeros(count + 1, np.int64)
    for key in keys:
        bounds[key + 1] += 1
    for key in range(count):
        bounds[key + 1] += bounds[key]
    free = bounds[:-1].copy()
    order = np.empty(len(keys), np.int32)
    for position in range(len(keys)):
        order[free[keys[position]]] = position
        free[keys[position]] += 1
    return bounds, order


@kernel
def meet(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The coarsest clustering that refines both, named by smallest vertex."""
    _, order = group_by(first, len(first))
    cells = np.full(len(first), -1, np.int32)
    result = np.empty(len(first), np.int32)
    for vertex in order:
        cell = cells[second[vertex]]
        if cell < 0 or first[cell] != first[vertex]:
            cell = cells[second[vertex]] = vertex
        result[vertex] = cell
    return result


@kernel
def components(size: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The connected components of these links, named by smallest vertex."""
    parents = np.arange(size, dtype=np.int32)
    for link in range(len(tails)):
        one, other = find_root(parents, wide(tails[link])), find_root(parents, wide(heads[link]))
        parents[max(one, other)] = min(one, other)
    for vertex in range(size):
        parents[vertex] = parents[parents[vertex]]
    return parents
