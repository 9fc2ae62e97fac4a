import numpy as np
import pytest

import mpc_cc
from benchmarks.pace import instances
from mpc_cc.certificate import bounding, placement
from mpc_cc.certificate.stage import prove
from mpc_cc.graph.block import HUB_DEGREE
from mpc_cc.graph.generators import planted, power_law
from mpc_cc.runtime.clock import Clock
from tests.certificate.cases import KINDS, loaded, random_case, ranking, with_constraints
from tests.graphs import clustering_of, load, noisy_clusters


def limit_loads(monkeypatch, load):
    """Leave machines so little room that regions, and even clusters, are cut."""
    limits = placement._limits
    monkeypatch.setattr(placement, "_limits", lambda graph: limits(graph)._replace(load=load))


def checked(case, machines, rank, seed):
    """Certify the clustering of this rank, and check all that is claimed against brute force."""
    labelings, costs = ranking(case)
    labels = labelings[rank % len(labelings)]
    graph, marks = loaded(case, machines)
    clustering = clustering_of(graph, labels)
    assert clustering.cost == costs[rank % len(costs)]
    proof = prove(graph, clustering, marks, seed, Clock())
    assert 0 <= proof.lower_bound <= costs[0]
    proven = np.concatenate(graph.engine.values(proof.proven))
    assert proof.proven_share == proven.mean()
    optima = labelings[costs == costs[0]]
    mates = (optima[:, proven, None] == optima[:, None]) == (labels[proven, None] == labels)
    assert mates.all(axis=(1, 2)).any()  # One optimum has all the proven clusters.
    return proof.lower_bound, costs[0]


def cases(kind, count):
    for seed in range(count):
        case = random_case(kind, seed)
        yield seed, with_constraints(case, seed) if seed % 4 > 1 else case


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("machines", [1, 3])
def test_the_bound_is_below_the_optimum_and_near_it(kind, machines):
    bounds, optima = zip(*(checked(case, machines, 0, seed) for seed, case in cases(kind, 24)))
    assert sum(bounds) >= 0.98 * sum(optima)


@pytest.mark.parametrize("kind", KINDS)
def test_a_dearer_clustering_misleads_neither_the_bound_nor_the_proof(kind):
    for seed, case in cases(kind, 24):
        checked(case, 1 + seed % 2, [1, 2, 5, 40, 1000][seed % 5], seed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("load", [10, 24])
def test_regions_that_span_machines_count_no_pair_twice(kind, load, monkeypatch):
    limit_loads(monkeypatch, load)
    bounds = [checked(case, 3, seed % 3, seed)[0] for seed, case in cases(kind, 24)]
    assert sum(bounds) > 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("machines", [1, 3])
def test_whole_stars_hold_for_every_objective(kind, machines, monkeypatch):
    limit_loads(monkeypatch, 24)
    monkeypatch.setattr(bounding, "LONE_PAIRS", 0)
    monkeypatch.setattr(bounding, "_bound_batch", bounding._stars)
    bounds = [checked(case, machines, 0, seed)[0] for seed, case in cases(kind, 16)]
    assert sum(bounds) > 0


def certified(edges, **options):
    return mpc_cc.cluster(np.asarray(edges), certify=True, **options).stats


def test_weak_repulsion_is_bounded_by_long_cycles():
    """A chain of sure matches stays whole, and pays for each of its absent pairs."""
    chain = np.column_stack([np.arange(7), np.arange(1, 8)])
    values = np.full((8, 8), -1)
    values[chain[:, 0], chain[:, 1]] = 100
    case = random_case("blocked", 0)._replace(edges=chain, values=np.maximum(values, values.T))
    assert checked(case._replace(unit=1), 1, 0, 0) == (21, 21)


def test_clusters_inside_a_giant_component_are_proven():
    cliques = np.arange(600).reshape(100, 6)
    inside = cliques[:, np.column_stack(np.triu_indices(6, 1))].reshape(-1, 2)
    chain = np.column_stack([cliques[:-1, 0], cliques[1:, 1]])
    tangle = 599 + power_law(1500, 6000, 2.5, 0)
    stats = certified(np.concatenate([inside, chain, tangle]))
    assert stats["lower_bound"] < stats["cost"]
    assert 594 / stats["vertices"] <= stats["proven_share"] < 1


@pytest.mark.parametrize("machines", [1, 4])
def test_a_split_hub_forces_nearly_all_its_edges(machines):
    leaves = 3 * HUB_DEGREE
    stats = certified([(0, leaf + 1) for leaf in range(leaves)], machines=machines)
    assert 0.98 * leaves <= stats["lower_bound"] <= leaves - 1


def test_many_machines_bound_as_tightly_in_as_many_rounds():
    edges, proofs = power_law(300, 1200, 2.5, 0), []
    table = mpc_cc.cluster(edges).to_arrow()
    labels = np.arange(300)
    labels[table["id"].to_numpy()] = table["cluster_id"].to_numpy()
    for machines in (1, 16):
        graph = load(edges, machines, size=300)
        proofs.append(prove(graph, clustering_of(graph, labels), None, 0, Clock()))
        assert sum(each.stage.startswith("certificate") for each in graph.engine.trace) == 5
    assert proofs[1].lower_bound == pytest.approx(proofs[0].lower_bound, rel=0.005)


def test_the_bound_does_not_depend_on_the_order_of_rows():
    edges = noisy_clusters(0, 200, between=0.03)
    one, other = (certified(rows, machines=3) for rows in (edges, edges[::-1, ::-1]))
    assert one["lower_bound"] == other["lower_bound"]


def test_an_expired_clock_leaves_a_first_packing():
    graph = load(noisy_clusters(0, 100, between=0.1))
    clustering = clustering_of(graph, np.arange(graph.vertices))
    hurried, calm = (prove(graph, clustering, None, 0, Clock(limit)) for limit in (0, None))
    assert 0 < hurried.lower_bound < calm.lower_bound


def test_a_dense_graph_is_certified_within_the_memory_budget():
    edges, _ = planted(np.full(6, 100), 0.8, 0.05, 0)
    stats = certified(edges, machine_memory=512 << 10)
    assert stats["machines"] > 4 and 0 < stats["lower_bound"] <= stats["cost"]
    assert stats["peak_machine_bytes"] <= 512 << 10


def test_the_bound_is_below_every_optimal_reference(data):
    for turn, each in enumerate(each for each in instances(data, "exact") if each.optimal):
        stats = certified(each.edges(), machines=1 + turn % 2, refine="quick")
        assert each.reference / 1.06 <= stats["lower_bound"] <= each.reference


def test_real_networks_are_certified_within_four_percent(data):
    for each in instances(data, "heur167") + instances(data, "heur169"):
        assert each.reference / 1.04 <= certified(each.edges())["lower_bound"] <= each.reference
