import importlib.util
import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import mpc_cc
from mpc_cc.certificate.exact import relaxation, solving
from mpc_cc.certificate.stage import prove
from mpc_cc.runtime import clock
from mpc_cc.runtime.clock import Clock
from tests.certificate.cases import (
    KINDS,
    costs_of,
    loaded,
    obeying,
    random_case,
    ranking,
    with_constraints,
)
from tests.certificate.test_lower_bound import cases, limit_loads
from tests.graphs import clustering_of, labels_of
from tests.oracles import random_edges


@pytest.fixture(params=["in full", "by branching alone"])
def method(request, monkeypatch):
    if request.param == "by branching alone":
        monkeypatch.setattr(solving, "annealed", lambda problem, labels, *_: labels)
        monkeypatch.setattr(solving, "_pack", lambda *_: None)
    monkeypatch.setattr(solving, "ANNEALING_SWEEPS", 1)


def solved(case, labels, machines=1):
    """The cost and the bound, after checking that the clustering obeys and costs what it says."""
    graph, marks = loaded(case, machines)
    start = clustering_of(graph, labels)
    proof = prove(graph, start, marks, 0, Clock(60), exact=True)
    found = labels_of(graph, proof.clustering)[None]
    assert obeying(case, found)[0]
    assert costs_of(case, found)[0] == proof.clustering.cost <= start.cost
    return proof.clustering.cost, proof.lower_bound


@pytest.mark.parametrize("kind", KINDS)
def test_from_a_poor_start_it_finds_and_proves_the_optimum(kind, method):
    for seed, case in cases(kind, 12):
        labelings, costs = ranking(case)
        cost, bound = solved(case, labelings[len(costs) // 2], 1 + seed % 2)
        assert bound <= costs[0]
        if case.tags is None or 7 not in case.tags[:, 1]:  # a second source is only checked
            assert cost == bound == costs[0]


@pytest.mark.parametrize("kind", KINDS)
def test_regions_that_span_machines_stay_below_the_optimum(kind, monkeypatch):
    limit_loads(monkeypatch, 20)
    monkeypatch.setattr(solving, "ANNEALING_SWEEPS", 1)
    for _, case in cases(kind, 12):
        labelings, costs = ranking(case)
        assert solved(case, labelings[len(costs) // 8], 3)[1] <= costs[0]


def integer_optimum(case):
    """From the textbook programme, with every triangle."""
    size = len(case.weights)
    tails, heads = np.triu_indices(size, 1)
    pairs, values = np.zeros((size, size), int), case.values[tails, heads]
    pairs[tails, heads] = pairs[heads, tails] = np.arange(len(tails))
    rows = np.zeros((size, len(tails), len(tails)))
    for middle in range(size):
        others = np.flatnonzero((tails != middle) & (heads != middle))
        rows[middle, others, pairs[middle, tails[others]]] = 1
        rows[middle, others, pairs[middle, heads[others]]] = 1
        rows[middle, others, others] = -1
    triangles = LinearConstraint(rows.reshape(-1, len(tails)), ub=1)
    best = milp(
        -values / 1e6,
        constraints=triangles,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return values.clip(0).sum() - values @ best.x.round().astype(int)


@pytest.mark.parametrize("kind", ["unweighted", "buckets", "blocked"])
def test_where_the_relaxation_leaves_a_gap_branching_closes_it(kind, method):
    for seed in range(3):
        case = random_case(kind, seed, 13, 0.3)
        assert solved(case, np.arange(13)) == (integer_optimum(case),) * 2


def test_a_cycle_of_five_costs_more_than_its_packing_shows():
    case = random_case("unweighted", 0, 5)
    edges = np.column_stack([np.arange(5), (np.arange(5) + 1) % 5])
    values = np.full((5, 5), -10)
    values[edges[:, 0], edges[:, 1]] = values[edges[:, 1], edges[:, 0]] = [5, 5, 5, 5, 6]
    case = case._replace(edges=edges, values=values, unit=10)
    graph, _ = loaded(case, 1)
    packed = prove(graph, clustering_of(graph, [0, 1, 1, 2, 0]), None, 0, Clock()).lower_bound
    assert packed < 15 and solved(case, np.arange(5)) == (15, 15)


def test_wrong_duals_from_the_solver_cannot_raise_the_bound(monkeypatch):
    solve, random = relaxation.Relaxation.solve, np.random.default_rng(0)

    def noisy(self, *arguments):
        reached = solve(self, *arguments)
        self.amounts = self.amounts * random.choice([1, 1, 1.01, -1, np.nan], len(self.amounts))
        return reached

    monkeypatch.setattr(relaxation.Relaxation, "solve", noisy)
    monkeypatch.setattr(solving, "annealed", lambda problem, labels, *_: labels)
    monkeypatch.setattr(solving, "_pack", lambda *_: None)
    for seed in range(6):
        case = with_constraints(random_case("scored", seed), seed)
        labelings, costs = ranking(case)
        assert solved(case, labelings[-1])[1] <= costs[0]


def test_a_hard_graph_stops_at_the_time_limit_with_a_gap(monkeypatch):
    ticks = itertools.count()  # Each look at the clock takes 10 ms, however slow the host is.
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: next(ticks) / 100))
    stats = mpc_cc.cluster(random_edges(0, 60, 0.5), exact=True, time_limit=2).stats
    assert 0 < stats["lower_bound"] < stats["cost"] and stats["proven_share"] == 0
    assert 170 <= next(ticks) < 300


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *rest: None if name == "highspy" else find(name)
    )
    with pytest.raises(mpc_cc.InputError, match=r"mpc-cc\[exact\]"):
        mpc_cc.cluster(np.array([[0, 1]]), exact=True)
    assert mpc_cc.cluster(np.array([[0, 1], [1, 2]]), certify=True).lower_bound == 1


def test_regions_are_solved_on_spark_as_they_are_embedded(spark):
    ring = np.column_stack([np.arange(5), (np.arange(5) + 1) % 5])
    ends = np.concatenate([ring + 5 * number for number in range(6)])
    pairs = pd.DataFrame(
        {"src": ends[:, 0], "dst": ends[:, 1], "score": [0.8, 0.8, 0.8, 0.8, 0.81] * 6}
    )
    options = {"algorithm": "pivot", "refine": "off", "coverage": "complete", "machines": 2}
    assert mpc_cc.cluster(pairs, **options).cost > 10.8 + 1e-6
    for engine in ("embedded", "spark"):
        result = mpc_cc.cluster(pairs, exact=True, time_limit=600, engine=engine, **options)
        assert result.cost == result.lower_bound == pytest.approx(6 * 3 * 0.6)
        assert result.stats["proven_share"] == 1 and result.stats["clusters"] == 18
