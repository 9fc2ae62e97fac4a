import numpy as np
import pytest

from mpc_cc.graph import generators
from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.partitions import join, meet
from mpc_cc.graph.subsets import best_subset
from mpc_cc.objective import cost as objective
from tests.oracles import as_sets, disagreements, pair_values, random_edges

SIZE = 14


def random_case(seed):
    edges = random_edges(seed, SIZE)
    first, second = np.random.default_rng(seed).integers(0, 9, (2, SIZE)).astype(np.int32)
    return unweighted(SIZE, edges), pair_values(SIZE, edges), first, second


@pytest.mark.parametrize("seed", range(20))
def test_cost_matches_its_definition(seed):
    graph, values, labels, _ = random_case(seed)
    assert objective.cost(graph, labels) == disagreements(values, labels) * UNIT


@pytest.mark.parametrize("seed", range(20))
def test_gain_of_the_best_subset_is_the_drop_in_cost(seed):
    graph, values, labels, _ = random_case(seed)
    pairs = (values * (1 + (labels[:, None] == labels)) * UNIT).astype(np.int32)
    chosen = np.zeros(SIZE, bool)
    gain = best_subset(pairs, objective.margins(graph, labels), labels == labels[0], SIZE, chosen)
    drop = disagreements(values, labels) - disagreements(values, np.where(chosen, -1, labels))
    assert chosen[0] and gain == drop * UNIT >= 0


@pytest.mark.parametrize("seed", range(20))
def test_cheaper_per_region_beats_both(seed):
    graph, values, first, second = random_case(seed)
    best = objective.cheaper_per_region(graph, first, second)
    assert disagreements(values, best) <= min(disagreements(values, x) for x in (first, second))


def test_cheaper_per_region_takes_each_half_from_the_one_that_has_it_right():
    graph = unweighted(4, np.array([[0, 1], [2, 3]]))
    first, second = np.array([[0, 0, 2, 3], [0, 1, 2, 2]], np.int32)
    assert objective.cheaper_per_region(graph, first, second).tolist() == [0, 0, 2, 2]


def test_join_and_meet_are_the_lattice_operations():
    first, second = np.array([[4, 4, 4, 1, 0], [2, 2, 3, 3, 1]], np.int32)
    assert as_sets(join(first, second)) == as_sets([0, 0, 0, 0, 1])
    assert as_sets(meet(first, second)) == as_sets([0, 0, 1, 2, 3])


def test_the_grid_has_the_papers_costs():
    edges, points = generators.grid()
    costs = [disagreements(pair_values(75, edges), points[:, axis]) for axis in range(3)]
    assert (len(edges), costs) == (1575, [675, 1050, 1050])


def test_planted_graphs_have_the_densities_asked_for():
    edges, labels = generators.planted(np.array([300, 200]), 0.8, 0.1, seed=1)
    inside = labels[edges[:, 0]] == labels[edges[:, 1]]
    assert len(np.unique(np.sort(edges), axis=0)) == len(edges)
    assert inside.sum() / (300 * 299 / 2 + 200 * 199 / 2) == pytest.approx(0.8, abs=0.01)
    assert (~inside).sum() / (300 * 200) == pytest.approx(0.1, abs=0.01)
