from itertools import combinations
from unittest.mock import Mock

import numpy as np
import pytest

import mpc_cc
from mpc_cc.graph.csr import from_edges, unweighted
from mpc_cc.graph.generators import duplicates, planted, power_law
from mpc_cc.objective.cost import cost, judged
from mpc_cc.refinement import within_machine
from mpc_cc.refinement.annealing.augmenting import augment
from mpc_cc.refinement.unsettled import unsettled
from tests.oracles import disagreements, pair_values, random_edges


def clique(members):
    return list(combinations(members, 2))


def path(length):
    return np.column_stack([np.arange(length), np.arange(1, length + 1)])


def test_two_singles_far_apart_on_a_path_are_paired_up():
    graph, labels = unweighted(1000, path(999)), (np.arange(1000, dtype=np.int32) + 1) // 2
    assert cost(graph, labels) == 500 * graph.unit
    assert augment(graph, judged(graph, labels)).labels.tolist() == [
        v // 2 * 2 for v in range(1000)
    ]


@pytest.mark.parametrize("seed", range(30))
def test_augmenting_changes_only_what_gains(seed):
    random, edges = np.random.default_rng(seed), random_edges(seed, 40, 0.08)
    worth = random.integers(-1, 4, len(edges))
    ends = np.ascontiguousarray(edges.T, np.int32)
    graph = from_edges(np.ones(40, np.int32), *ends, (worth + 1).astype(np.int32), 1)
    labels = np.arange(40, dtype=np.int32)
    for u, v in random.permutation(edges)[:15]:
        labels[u] = labels[v]
    before, values = judged(graph, labels), pair_values(40, edges, worth)
    after = augment(graph, before).labels
    gain = disagreements(values, labels) - disagreements(values, after)
    assert gain > 0 or after.tolist() == before.labels.tolist()


BODY, FRINGE = range(40), range(40, 46)
FIRM = [*clique(BODY)[1:], *clique(FRINGE), (0, 40)]
ATTACHED = [(u, v) for u in range(19) for v in FRINGE]
HALVES = [*clique(range(23)), *clique(range(23, 46)), *((u, u + 23) for u in range(23))]
OVERLAPPING = sorted({*clique(range(26)), *clique(range(14, 46))})


@pytest.mark.parametrize(
    ("edges", "labels", "expected"),
    [
        (FIRM, [0] * 40 + [40] * 6, False),
        ([(v, v + 1) for v in range(0, 46, 2)], np.arange(46) // 2, False),
        ([*clique(BODY), *clique(FRINGE), *ATTACHED], [0] * 46, True),
        (HALVES, [0] * 46, True),
        (OVERLAPPING, [0] * 14 + [14] * 32, True),
        (clique(range(46)), [0] * 23 + [23] * 23, True),
        (path(45), np.arange(46) // 2, True),
    ],
    ids=["firm", "perfect pairs", "fringe", "two halves", "overlap", "one in two", "loose pairs"],
)
def test_clusters_that_could_change_are_unsettled(edges, labels, expected):
    found = unsettled(unweighted(46, np.array(edges)), np.array(labels, np.int32))
    assert found.tolist() == [expected] * 46


def test_leaving_out_what_is_settled_loses_little(monkeypatch):
    loose = power_law(1500, 4000, 2.5, 0)
    edges = np.concatenate([loose, 1500 + planted(np.array([30] * 50), 0.95, 0, 0)[0]])
    whole = mpc_cc.cluster(edges).cost
    monkeypatch.setattr(within_machine, "SMALL_ARCS", 1000)
    monkeypatch.setattr(within_machine, "anneal", anneal := Mock(wraps=within_machine.anneal))
    result = mpc_cc.cluster(edges)
    assert len(anneal.call_args.args[0].weights) <= 1500
    assert mpc_cc.cluster(edges, refine="quick").cost > result.cost <= 1.002 * whole


@pytest.mark.parametrize("machines", [1, 4])
@pytest.mark.parametrize(
    ("edges", "truth"),
    [duplicates(3000, 1), planted(np.array([20] * 60), 0.7, 0.004, 1)],
    ids=["duplicates", "planted"],
)
def test_the_defaults_cost_no_more_than_the_planted_clusters(edges, truth, machines):
    graph = unweighted(len(truth), edges)
    planted_cost = cost(graph, truth.astype(np.int32)) // graph.unit
    assert mpc_cc.cluster(edges, machines=machines).cost <= planted_cost


@pytest.mark.parametrize("machines", [1, 4])
def test_on_a_sparse_network_the_defaults_come_near_a_proven_bound(machines):
    result = mpc_cc.cluster(power_law(2000, 5000, 2.5, 1), machines=machines, certify=True)
    assert result.cost <= 1.015 * result.lower_bound


def test_a_spread_run_stops_early_near_the_cost_of_one_machine():
    edges = duplicates(8000, 0)[0]
    alone, spread = (mpc_cc.cluster(edges, machine_memory=size) for size in (None, "1500KB"))
    stages = [record["stage"] for record in spread.stats["trace"]]
    assert spread.stats["machines"] > 4 and "flip/within-machines" in stages
    assert spread.stats["rounds"] <= 40
    assert spread.cost <= 1.001 * alone.cost


@pytest.mark.parametrize("memory", [None, "3MB"])
def test_a_long_path_ends_near_its_optimum(memory):
    assert mpc_cc.cluster(path(20_000), machine_memory=memory).cost <= 1.003 * 10_000
