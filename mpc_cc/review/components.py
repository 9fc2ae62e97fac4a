"""The connected components of the attracting pairs, for comparison with the clusters.

One machine needs no round. Several merge groups of vertices until no pair joins two groups: each
group takes the name with the least hash among its neighbours'. That is an aggregation each time,
and the number of times grows with the logarithm of the size.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, attracts
from mpc_cc.graph.hashing import mix
from mpc_cc.graph.keys import distinct
from mpc_cc.graph.partitions import find_root
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.mpc.trees import Partials, aggregate, combine, totals
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import Clustering, View, settle
from mpc_cc.runtime.jit import kernel, wide

_NAME_BITS = 31


class Components(NamedTuple):
    total: int
    largest: int
    split: int  # those whose records lie in more than one cluster


def components(graph: Graph, clustering: Clustering) -> Components:
    engine, both = graph.engine, (graph.blocks, clustering.views)
    if graph.machines == 1:
        return engine.local(_on_one_machine, *both).reports[0]
    groups = _groups(graph, "output/components")
    mail = aggregate(engine, "output/components", 1, _member_rows, groups, *both)
    counts, largest, split = zip(*engine.local(_count, mail, graph.blocks).reports)
    return Components(sum(counts), max(largest), sum(split))


def connected(graph: Graph) -> Clustering:
    """The components as a clustering."""
    return settle(graph, "search/components", _own_names, _groups(graph, "search/components"))


def _groups(graph: Graph, stage: str) -> Held:
    groups = graph.engine.local(_merge_locally, graph.blocks, None, 0)
    for seed in itertools.count(1):
        if not any(groups.reports):
            break
        mail = aggregate(graph.engine, stage, 0, _bids, groups)
        groups = graph.engine.local(_merge_locally, graph.blocks, mail, seed)
    return groups


def _own_names(block: Block, groups: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return groups[0][: block.size]


def _on_one_machine(machine: Machine, block: Block, view: View) -> Outbox:
    roots = _join_groups(block, block.vertices, block.size)
    keys, rows, *_ = _member_rows(machine, (roots, None), block, view)
    return Outbox(report=_summary(combine(keys, rows, sums=1)[1]))


def _merge_locally(machine: Machine, block: Block, mail: Mail | None, seed: int) -> Outbox:
    """Keep each local vertex's group and its bid, and report whether any groups touch."""
    names = block.vertices.astype(np.int64)
    if mail is not None:
        names = totals(mail)[0][:, 0] & (2**_NAME_BITS - 1)
    found, codes = distinct(names)
    roots = _join_groups(block, codes, len(found))
    bids = _least_hashes(found, roots, seed)[roots[codes]]
    return Outbox((names, bids), report=bool((roots != np.arange(len(roots))).any()))


def _bids(machine: Machine, groups: tuple[np.ndarray, np.ndarray]) -> Partials:
    names, bids = groups
    return Partials(names, bids[:, None])


def _member_rows(
    machine: Machine, groups: tuple[np.ndarray, np.ndarray | None], block: Block, view: View
) -> Partials:
    """Their totals are a group's size, its least and greatest label, and its first vertex."""
    labels, own = view.labels[: block.size], block.vertices[: block.size]
    rows = np.column_stack([np.ones(block.size, np.int64), labels, -labels, own])
    return Partials(groups[0][: block.size].astype(np.int64), rows)


def _count(machine: Machine, mail: Mail, block: Block) -> Outbox:
    sums, _ = totals(mail)
    return Outbox(report=_summary(sums[sums[:, 3] == block.vertices[: block.size]]))


def _summary(sums: np.ndarray) -> Components:
    split = sums[:, 1] != -sums[:, 2]
    return Components(len(sums), int(sums[:, 0].max(initial=0)), int(split.sum()))


@kernel
def _join_groups(block: Block, groups: np.ndarray, count: int) -> np.ndarray:
    """The first group that each is connected with, by the pairs on this machine."""
    parents = np.arange(count, dtype=np.int32)
    for vertex in range(block.size):
        one = find_root(parents, wide(groups[vertex]))
        for arc in range(block.offsets[vertex], block.offsets[vertex + 1]):
            head = wide(groups[block.neighbors[arc]])
            if parents[head] != one and attracts(block, vertex, arc):
                other = find_root(parents, head)
                parents[max(one, other)] = min(one, other)
                one = min(one, other)
    for group in range(count):
        parents[group] = parents[parents[group]]
    return parents


@kernel
def _least_hashes(names: np.ndarray, roots: np.ndarray, seed: int) -> np.ndarray:
    """For each root, the least of its groups' hashes, with that group's name in the low bits."""
    least = np.full(len(names), np.iinfo(np.int64).max)
    for group, name in enumerate(names):
        bid = mix(seed, name) >> _NAME_BITS << _NAME_BITS | name
        least[roots[group]] = min(least[roots[group]], bid)
    return least
