import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest

import mpc_cc
from mpc_cc.certificate.spanning import rounds
from mpc_cc.certificate.spanning.own_centres import pack_own_centres
from mpc_cc.certificate.spanning.own_leaves import pack_own_leaves
from mpc_cc.certificate.stars.packing import NONE, value
from mpc_cc.graph.block import HUB_DEGREE
from mpc_cc.graph.generators import power_law
from mpc_cc.runtime.clock import Clock
from tests.graphs import load
from tests.oracles import random_edges

KINDS = ["unweighted", "scored", "signed"]


def random_scores(kind, count, seed):
    random = np.random.default_rng(seed)
    if kind == "unweighted":
        return None
    return random.integers(*((0, 101) if kind == "scored" else (-150, 251)), count) / 100


def bound_of(graph):
    return rounds.spanning_bound(graph.engine, graph.blocks, 0, Clock()) / graph.unit


@pytest.fixture
def packings(monkeypatch):
    """Collects the stars that the machines pack, in global numbers."""
    found = []

    def around_centres(received, block):
        stars = pack_own_centres(received, block)
        found.append(stars)
        return stars

    def on_leaves(block, *arguments):
        stars = pack_own_leaves(block, *arguments)
        centres, leaves = block.vertices[stars.centre], block.vertices[stars.leaf]
        found.append(stars._replace(centre=centres, leaf=leaves))
        return stars

    monkeypatch.setattr(rounds, "pack_own_centres", around_centres)
    monkeypatch.setattr(rounds, "pack_own_leaves", on_leaves)
    return found


def checked_value(packings, edges, scores, unit):
    """What the machines' stars force, after checking that no pair gives more than it has."""
    weights = np.ones(len(edges)) if scores is None else 2 * scores - 1
    # A pair at the threshold attracts, by the least that it can.
    has = {frozenset(pair): round(w * unit) or 1 for pair, w in zip(edges.tolist(), weights)}
    attraction, repulsion, total = Counter(), Counter(), 0
    for packing in packings:
        stars = defaultdict(list)
        for star, *spoke in np.column_stack(packing).tolist():
            if star != NONE:
                stars[star].append(spoke)
        forced = 0
        for spokes in stars.values():
            centres, leaves, shares = zip(*spokes)
            assert len(set(centres)) == 1 and len(set(leaves)) == len(leaves) and min(shares) > 0
            for centre, leaf, share in spokes:
                attraction[frozenset((centre, leaf))] += share
            for (_, one, share), (_, other, other_share) in itertools.combinations(spokes, 2):
                repulsion[frozenset((one, other))] += min(share, other_share)
            forced += sum(shares) - max(shares)
        assert value(packing) == forced
        total += forced
    assert all(used <= has[pair] for pair, used in attraction.items())
    assert all(used <= -has.get(pair, -unit) for pair, used in repulsion.items())
    return total / unit


def with_hubs(seed):
    """Three hubs that attract one another and share small neighbours, so they are stored split."""
    size = HUB_DEGREE + 200
    spokes = [(hub, leaf) for hub in (0, size // 2, size - 1) for leaf in range(size)]
    pairs = np.sort(np.concatenate([spokes, power_law(size, size, 2.5, seed)]), axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("machines", "depth"), [(2, 128), (5, 2)])
def test_no_pair_gives_more_than_it_has_across_machines(
    kind, machines, depth, packings, monkeypatch
):
    monkeypatch.setattr(rounds, "DEPTHS", np.minimum(rounds.DEPTHS, depth))
    graphs = [random_edges(seed, 40, density) for seed, density in enumerate([0.1, 0.3, 0.7])]
    for seed, edges in enumerate([*graphs, with_hubs(0)]):
        scores = random_scores(kind, len(edges), seed)
        graph = load(edges, machines, scores)
        packings.clear()
        bound = bound_of(graph)
        forced = checked_value(packings, edges, scores, graph.unit)
        assert 0 < forced <= bound < forced + (1 if scores is None else 0.02)


def test_a_network_that_no_machine_has_room_for_keeps_its_stars():
    edges = power_law(3000, 9000, 2.5, 0)
    stats = mpc_cc.cluster(edges, certify=True, machine_memory="384KB").stats
    assert "certificate/stars" in [record["stage"] for record in stats["trace"]]
    assert stats["cost"] / 1.15 <= stats["lower_bound"] <= stats["cost"]
