"""Tiny graphs under every kind of objective, with their optima by brute force."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mpc_cc.objective.own_constraints import OwnConstraints, VertexRows
from tests.graphs import load
from tests.oracles import all_clusterings, random_edges

SIZE = 8
KINDS = ["unweighted", "scored", "signed", "blocked", "nearest", "buckets"]


class Case(NamedTuple):
    edges: np.ndarray
    values: np.ndarray  # what joining each pair earns, as a matrix of integers
    unit: int
    weights: np.ndarray
    groups: np.ndarray | None = None
    tags: np.ndarray | None = None  # rows of a vertex and a tag


def random_case(kind, seed, size=SIZE, density=None):
    """Half of them hide two or three clusters, so that some can be settled."""
    random = np.random.default_rng(seed)
    edges = random_edges(seed, size, density or random.uniform(0.2, 0.9))
    if seed % 2 and not density:
        hidden = random.integers(3, size=size)
        chances = np.where(hidden[:, None] == hidden, 0.9, 0.12)
        edges = np.argwhere(np.triu(random.random((size, size)) < chances, 1))
    unit, weights, count = 1_000_000, np.ones(size, np.int64), len(edges)
    worth = {
        "unweighted": np.full(count, unit),
        "scored": random.integers(-unit, unit, count),
        "signed": random.integers(-4, 5, count) * unit // 2,
        "blocked": random.integers(-50_000, unit, count),
        "nearest": random.integers(-unit // 4, unit, count),
        "buckets": random.integers(1, 20, count) * unit,
    }[kind]
    if kind == "blocked":
        unit = 50_000
    elif kind == "nearest":
        unit, weights = 100, random.choice([0, 1, 7, 40, 100, 100], size)
    elif kind == "buckets":
        weights = random.integers(4, size=size)
    values = -unit * np.outer(weights, weights)
    values[edges[:, 0], edges[:, 1]] = values[edges[:, 1], edges[:, 0]] = worth
    return Case(edges, values, unit, weights)


def with_constraints(case, seed):
    """Some sources, a few noes and a few yeses, which do not contradict one another."""
    random, size = np.random.default_rng(seed), len(case.weights)
    tags = [(vertex, 1 + random.integers(3)) for vertex in range(size) if random.random() < 0.6]
    tags += [(vertex, 7) for vertex in range(size) if seed % 3 == 0 and random.random() < 0.4]
    for no in range(random.integers(3)):
        tags += [(vertex, -1 - no) for vertex in random.choice(size, 2, replace=False)]
    groups = np.arange(size)
    for one, other in random.integers(size, size=(random.integers(4), 2)):
        merged = np.where(groups == groups[one], groups[other], groups)
        if len({(merged[vertex], tag) for vertex, tag in tags}) == len(tags):
            groups = merged
    return case._replace(groups=groups, tags=np.array(tags, np.int64).reshape(-1, 2))


_clusterings = cache(all_clusterings)


def costs_of(case, labelings):
    tails, heads = np.triu_indices(len(case.weights), 1)
    values = case.values[tails, heads]
    return ((labelings[:, tails] == labelings[:, heads]) != (values > 0)) @ np.abs(values)


def obeying(case, labelings):
    allowed = np.ones(len(labelings), bool)
    if case.groups is not None:
        allowed = (labelings == labelings[:, case.groups]).all(axis=1)
        for one, tag in case.tags:
            for other in case.tags[(case.tags[:, 1] == tag) & (case.tags[:, 0] > one), 0]:
                allowed &= labelings[:, one] != labelings[:, other]
    return allowed


def ranking(case):
    """Every clustering that obeys, cheapest first, and its cost."""
    labelings = _clusterings(len(case.weights))
    labelings = labelings[obeying(case, labelings)]
    costs = costs_of(case, labelings)
    order = np.argsort(costs, kind="stable")
    return labelings[order], costs[order]


def loaded(case, machines):
    """The graph with the case's own weights, and its constraints."""
    graph = load(case.edges, machines, size=len(case.weights))
    blocks, constraints = [], []
    for block in graph.engine.values(graph.blocks):
        own = block.vertices[: block.size]
        tails, heads = np.repeat(own, np.diff(block.offsets)), block.vertices[block.neighbors]
        repulsion = case.unit * case.weights[tails] * case.weights[heads]
        affinity = (case.values[tails, heads] + repulsion).astype(np.int32)
        weights = case.weights[block.vertices].astype(np.int32)
        blocks.append(block._replace(unit=case.unit, affinity=affinity, weights=weights))
        if case.groups is not None:
            holders, tags = case.tags[np.isin(case.tags[:, 0], own)].T
            tagged = VertexRows((holders - block.first).astype(np.int32), tags)
            constraints.append(OwnConstraints(case.groups[own], tagged))
    attraction = int(np.triu(case.values, 1).clip(0).sum())
    objective = replace(graph.objective, repulsion=case.unit / graph.objective.scale)
    graph = replace(
        graph, blocks=graph.engine.hold(blocks), objective=objective, attraction=attraction
    )
    return graph, graph.engine.hold(constraints) if constraints else None
