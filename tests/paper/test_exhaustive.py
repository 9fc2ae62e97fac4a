import itertools

import numpy as np
import pytest

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import UNIT, unweighted
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.options.running import Options
from mpc_cc.paper.exhaustive import (
    EXACT_LIMIT,
    POLYNOMIAL_LIMIT,
    exact_search,
    polynomial_search,
)
from mpc_cc.paper.sampling.enumeration import best_insertion
from mpc_cc.paper.sampling.neighborhoods import whole, with_flips
from tests.oracles import as_sets, disagreements, optimum, pair_values, random_edges
from tests.paper.sampling.access import flipped_values, inserted, weighted

PLAIN, FLIP, ITERATED = (Options(algorithm=name) for name in ("local-search", "flip", "iterated"))


def tiny(seed):
    size = 5 + seed % 4
    edges = random_edges(seed, size, 0.3 + seed % 5 / 10)
    return unweighted(size, edges), pair_values(size, edges)


def best_gain(values, labels):
    vertices = range(len(labels))
    sets = (
        members for count in vertices for members in itertools.combinations(vertices, count + 1)
    )
    least = min(disagreements(values, inserted(labels, members)) for members in sets)
    return disagreements(values, labels) - least


@pytest.mark.parametrize("seed", range(10))
def test_the_best_insertion_is_the_best_of_all_sets_under_scores_and_flips(seed):
    random, edges = np.random.default_rng(seed), random_edges(seed, 8, 0.6)
    weights = random.integers(-4, 9, len(edges)) / 4
    labels, cut = (smallest_member(random.integers(3, size=8, dtype=np.int32)) for _ in range(2))
    values = flipped_values(pair_values(8, edges, weights), [cut], 0.5)
    graph = with_flips(whole(weighted(8, edges, weights)), [cut], 0.5)
    gain, members = best_insertion(graph, labels)
    assert gain / UNIT == best_gain(values, labels)
    drop = disagreements(values, labels) - disagreements(values, inserted(labels, members))
    assert gain / UNIT == drop


def test_exact_search_is_within_twice_the_optimum_and_within_15_8_with_the_flip():
    rescued = 0
    for seed in range(300):
        graph, values = tiny(seed)
        start = np.random.default_rng(seed).integers(3, size=len(values))
        plain, flip, iterated = (
            disagreements(values, exact_search(graph, options, start))
            for options in (PLAIN, FLIP, ITERATED)
        )
        least = optimum(values)
        assert plain <= 2 * least and flip <= 15 / 8 * least
        assert least <= min(flip, iterated) <= max(flip, iterated) <= plain
        rescued += flip < plain
    assert rescued > 0


@pytest.mark.parametrize("seed", range(20))
def test_exact_search_ends_where_no_insertion_gains(seed):
    graph, values = tiny(seed)
    assert best_gain(values, exact_search(graph, PLAIN)) == 0


@pytest.mark.parametrize("eta", [1, 4])
def test_polynomial_search_is_within_the_same_ratios_on_tiny_graphs(eta):
    for seed in range(40):
        graph, values = tiny(seed)
        for algorithm, ratio in ("local-search", 2), ("flip", 15 / 8):
            labels = polynomial_search(graph, Options(algorithm=algorithm, eta=eta))
            assert disagreements(values, labels) <= ratio * optimum(values)


def test_polynomial_search_neither_splits_nor_joins_atoms():
    clique = unweighted(6, list(itertools.combinations(range(5), 2)))
    labels = polynomial_search(clique, PLAIN, np.array([0, 0, 2, 2, -1, 2]))
    assert as_sets(labels) == as_sets([0, 0, 2, 2, 0, 2])


@pytest.mark.parametrize(
    ("search", "limit"), [(exact_search, EXACT_LIMIT), (polynomial_search, POLYNOMIAL_LIMIT)]
)
def test_each_reference_runs_up_to_its_limit_and_refuses_more(search, limit):
    cliques = [(u, v) for u, v in itertools.combinations(range(limit), 2) if u % 2 == v % 2]
    labels = search(unweighted(limit, [*cliques, (0, 1)]), FLIP)
    assert list(labels) == [0, 1] * (limit // 2)
    assert len(search(unweighted(0, []), FLIP)) == 0
    with pytest.raises(InputError, match=f"at most {limit} vertices"):
        search(unweighted(limit + 1, []), FLIP)
