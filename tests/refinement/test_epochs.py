from itertools import combinations

import numpy as np
import pytest

from mpc_cc.refinement import epochs, placement, regrouping
from mpc_cc.refinement.effort import EFFORTS, Task
from mpc_cc.refinement.epochs import refine_once
from mpc_cc.runtime.clock import Clock
from tests.graphs import clustering_of, labels_of, load, noisy_clusters, random_scores, with_hub
from tests.oracles import disagreements, pair_values


def task(sweeps, seed):
    return Task(EFFORTS["standard"]._replace(sweeps=sweeps, epoch_sweeps=sweeps), seed)


@pytest.mark.parametrize(("machines", "gathered"), [(1, 0), (5, 0), (5, 1 << 20)])
@pytest.mark.parametrize("sweeps", [0, 20])
@pytest.mark.parametrize("seed", range(4))
def test_no_epoch_raises_the_cost(seed, sweeps, machines, gathered, monkeypatch):
    monkeypatch.setattr("mpc_cc.refinement.epochs.GATHERED_BYTES", gathered)
    size, edges = (1500, with_hub(seed)) if seed == 0 else (60, noisy_clusters(seed))
    scores = random_scores(seed, len(edges))
    graph, values = load(edges, machines, scores, size), pair_values(size, edges, 2 * scores - 1)
    start = now = clustering_of(graph, np.arange(size) // 3)
    for epoch in range(3):
        before, now = now, refine_once(graph, now, task(sweeps, epoch), Clock(), epoch > 1)[0]
        assert now.cost <= before.cost
        assert now.cost / graph.unit == pytest.approx(disagreements(values, labels_of(graph, now)))
    assert now.cost < start.cost


def test_a_cluster_too_large_for_a_machine_stays_while_others_improve():
    clique = np.argwhere(np.triu(np.ones((150, 150)), 1))
    graph = load([*clique, (150, 151)], None, memory=256 << 10)
    assert graph.machines > 1
    now = clustering_of(graph, [0] * 150 + [1, 2])
    for epoch in range(12):
        now = refine_once(graph, now, task(20, epoch), Clock())[0]
    assert labels_of(graph, now).tolist() == [0] * 150 + [150, 150]


def test_a_plain_gain_that_the_borders_ruled_out_calls_for_another_epoch(monkeypatch):
    """Each machine keeps its own vertices, so one of a clique cannot rejoin the others."""
    monkeypatch.setattr(epochs, "own_destinations", stay_home)
    monkeypatch.setattr(regrouping, "own_destinations", stay_home)
    monkeypatch.setattr(placement, "own_destinations", stay_home)
    monkeypatch.setattr(epochs, "GATHERED_BYTES", 0)
    clique = np.append(np.arange(30), 19_999)
    pairs = np.arange(30, 19_998).reshape(-1, 3)[:, [0, 1, 1, 2]].reshape(-1, 2)
    graph = load([*combinations(clique, 2), *pairs], 2, size=20_000)
    task = Task(EFFORTS["standard"], 0)
    refined, again = refine_once(graph, clustering_of(graph, np.arange(20_000)), task, Clock())
    assert labels_of(graph, refined)[19_999] == 19_999 and again


def stay_home(machine, mail, block):
    return np.full(block.size, machine.number, np.int32)
