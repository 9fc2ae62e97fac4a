import csv
import gzip
import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest

from mpc_cc.certificate import lower_bound, own_leaves, stage
from mpc_cc.certificate.own_centres import pack_own_centres
from mpc_cc.certificate.own_leaves import pack_own_leaves
from mpc_cc.certificate.stars.packing import NONE, value
from mpc_cc.graph.block import HUB_DEGREE
from mpc_cc.graph.generators import planted, power_law
from mpc_cc.runtime.clock import Clock
from tests.graphs import load
from tests.oracles import optimum, pair_values, random_edges

KINDS = ["unweighted", "scored", "signed"]


def random_scores(kind, count, seed):
    random = np.random.default_rng(seed)
    if kind == "unweighted":
        return None
    return random.integers(*((0, 101) if kind == "scored" else (-150, 251)), count) / 100


def bound_of(graph, seed=0, clock=None):
    return lower_bound(graph.engine, graph.blocks, seed, clock or Clock()) / graph.unit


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

    monkeypatch.setattr(stage, "pack_own_centres", around_centres)
    monkeypatch.setattr(stage, "pack_own_leaves", on_leaves)
    return found


def checked_value(packings, edges, scores, unit):
    """What the machines' stars force, after checking that no pair gives more than it has."""
    weights = np.ones(len(edges)) if scores is None else 2 * scores - 1
    has = {frozenset(pair): round(w * unit) for pair, w in zip(edges.tolist(), weights)}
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
@pytest.mark.parametrize(("machines", "depth"), [(1, 128), (2, 128), (5, 128), (5, 2)])
def test_no_pair_gives_more_than_it_has_across_machines(
    kind, machines, depth, packings, monkeypatch
):
    monkeypatch.setattr(stage, "DEPTHS", np.minimum(stage.DEPTHS, depth))
    graphs = [random_edges(seed, 40, density) for seed, density in enumerate([0.1, 0.3, 0.7])]
    for seed, edges in enumerate([*graphs, with_hubs(0)]):
        scores = random_scores(kind, len(edges), seed)
        graph = load(edges, machines, scores)
        packings.clear()
        bound = bound_of(graph)
        forced = checked_value(packings, edges, scores, graph.unit)
        assert 0 < forced <= bound < forced + (1 if scores is None else 0.02)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("machines", [1, 3])
def test_the_bound_is_below_the_brute_force_optimum_and_near_it(kind, machines):
    bounds = optima = 0
    for seed in range(30):
        edges = random_edges(seed, 8, 0.3 + 0.1 * (seed % 6))
        scores = random_scores(kind, len(edges), seed)
        best = optimum(pair_values(8, edges, None if scores is None else 2 * scores - 1))
        bound = bound_of(load(edges, machines, scores, size=8), seed)
        assert bound <= best + 1e-9
        bounds, optima = bounds + bound, optima + best
    assert bounds >= (0.9 if machines == 1 else 0.4) * optima


@pytest.mark.parametrize("machines", [1, 4])
@pytest.mark.parametrize("edges", [[], [(0, 1)], [(0, 1), (1, 2), (0, 2), (3, 4)]])
def test_disjoint_cliques_force_nothing(edges, machines):
    assert bound_of(load(edges, machines, size=6)) == 0


@pytest.mark.parametrize("machines", [1, 4])
def test_a_split_hub_forces_nearly_all_its_edges(machines):
    leaves = 3 * HUB_DEGREE
    graph = load([(0, leaf + 1) for leaf in range(leaves)], machines)
    assert 0.98 * leaves <= bound_of(graph) <= leaves - 1


def test_the_rounds_do_not_depend_on_the_machines():
    edges = power_law(500, 2000, 2.5, 0)
    for machines in (1, 2, 16):
        graph = load(edges, machines)
        before = len(graph.engine.trace)
        bound_of(graph)
        stages = [record.stage for record in graph.engine.trace[before:]]
        assert stages == ["certificate/sizes", "certificate/lists", "certificate/stars"]


def test_the_bound_depends_on_its_arguments_alone():
    edges = power_law(500, 3000, 2.5, 0)
    for machines in (1, 3):
        assert bound_of(load(edges, machines)) == bound_of(load(edges[::-1, ::-1], machines))


def test_local_search_beats_the_greedy_packing_that_an_expired_clock_leaves():
    graph = load(random_edges(0, 60, 0.4))
    assert 0 < bound_of(graph, clock=Clock(0)) < bound_of(graph)


def test_a_dense_graph_is_certified_within_the_memory_budget():
    edges, _ = planted(np.full(6, 100), 0.8, 0.05, 0)
    graph = load(edges, machines=None, memory=512 << 10)
    assert graph.machines > 4 and bound_of(graph) > 0
    assert graph.engine.peaks.max() <= 512 << 10


def references(data, wanted):
    with open(data / "pace" / "reference.csv") as table:
        rows = [row for row in csv.DictReader(table) if wanted(row)]
    assert rows
    for row in rows:
        with gzip.open(data / "pace" / f"{row['instance']}.gr.gz", "rt") as lines:
            yield np.loadtxt(lines, np.int64, comments=("c", "p")) - 1, int(row["cost"])


@pytest.mark.parametrize("machines", [1, 4])
def test_the_bound_is_below_every_optimal_reference(data, machines, monkeypatch):
    monkeypatch.setattr(own_leaves, "STEPS", own_leaves.STEPS // 5)
    for edges, cost in references(data, lambda row: row["status"] == "optimal"):
        assert bound_of(load(edges, machines)) <= cost


def test_real_networks_are_certified_within_six_percent(data):
    for edges, cost in references(data, lambda row: row["instance"] in ("heur167", "heur169")):
        assert cost / 1.06 <= bound_of(load(edges)) <= cost
