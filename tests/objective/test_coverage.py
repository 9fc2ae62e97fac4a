from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mpc_cc
from mpc_cc.options.reading import InputOptions
from mpc_cc.run.evaluation import price
from tests.oracles import as_sets, disagreements, optimum, random_edges


def found(result):
    table = result.to_pandas()
    return as_sets(dict(zip(table["id"], table["cluster_id"])))


def sets(*groups):
    return {frozenset(group) for group in groups}


def probabilities(rows):
    return pd.DataFrame(rows, columns=["src", "dst", "match_probability"])


def complete(records, score):
    return [(u, v, score) for u, v in combinations(records, 2)]


def nearest_neighbours(seed, count=5, entities=40, largest=12):
    """Each record's nearest, among tight groups of points. Also returns the groups."""
    rng = np.random.default_rng(seed)
    truth = np.repeat(np.arange(entities), rng.integers(1, largest + 1, entities))
    points = rng.normal(size=(entities, 64))[truth] + 0.05 * rng.normal(size=(len(truth), 64))
    points = points + 1  # As with embeddings, unrelated records may score above 0.5.
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    scores = points @ points.T
    np.fill_diagonal(scores, 0)
    src, dst = np.repeat(np.arange(len(truth)), count), np.argsort(-scores)[:, :count].ravel()
    return pd.DataFrame({"src": src, "dst": dst, "score": scores[src, dst].round(5)}), truth


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        ([*complete("abc", 0.9999), ("c", "d", 0.9999)], {}, ["abcd"]),
        ([("A", "b", 0.999), ("A", "c", 0.99)], {}, ["Abc"]),
        (complete("abcdefghij", 1.0)[1:], {"threshold": 0.95}, ["abcdefghij"]),
        (
            [*complete("abcde", 0.99), *complete("vwxyz", 0.99), ("a", "z", 0.99)],
            {},
            ["abcde", "vwxyz"],
        ),
        ([("a", "b", 0.91), ("c", "d", 0.89)], {"threshold": 0.9}, ["ab", "c", "d"]),
        ([("a", "b", 1.0)], {"threshold": 1}, ["ab"]),
    ],
)
def test_match_probabilities(rows, options, expected, machines):
    result = mpc_cc.cluster(probabilities(rows), machines=machines, **options)
    assert found(result) == sets(*expected)
    assert result.stats["objective"]["coverage"] == "blocked"


@pytest.mark.parametrize("algorithm", ["flip", "iterated", "pivot", "sequential"])
@pytest.mark.parametrize("seed", range(4))
def test_the_blocked_cost_follows_its_formula_and_is_optimal(seed, algorithm):
    edges, threshold = random_edges(seed, 8), 0.7
    scores = np.random.default_rng(seed).random(len(edges)).round(3)
    values = np.full((8, 8), -0.05)
    worth = np.where(scores > threshold, 1 / (1 - threshold), 0.05 / threshold)
    values[tuple(edges.T)] = values[tuple(edges.T[::-1])] = worth * (scores - threshold)
    np.fill_diagonal(values, 0)
    pairs = probabilities(list(zip(*edges.T, scores)))
    records = pd.DataFrame({"id": range(8)})
    result = mpc_cc.cluster(pairs, threshold=threshold, vertices=records, algorithm=algorithm)
    labels = result.to_pandas().sort_values("id")["cluster_id"]
    assert result.cost == pytest.approx(disagreements(values, labels), abs=1e-4)
    assert result.cost == pytest.approx(optimum(values), abs=1e-4)


def test_missing_and_complete_keep_the_linear_formula():
    pairs = probabilities([("a", "b", 0.9), ("b", "c", 0.8)])
    assert mpc_cc.cluster(pairs, missing=0).cost == pytest.approx(0.6)
    assert mpc_cc.cluster(pairs, coverage="complete").cost == pytest.approx(0.6)
    assert mpc_cc.cluster(pairs, missing=0.4).cost == 1


STAR, CHAIN = [(0, leaf) for leaf in range(1, 10)], [(i, i + 1) for i in range(9)]


@pytest.mark.parametrize("edges", [STAR, CHAIN])
def test_stars_and_chains_get_a_notice_whose_remedies_work(edges, caplog):
    assert mpc_cc.cluster(edges).stats["clusters"] > 3
    assert "stars or chains" in caplog.text
    caplog.clear()
    for remedy in ({"coverage": "blocked"}, {"missing": 0.49}):
        assert found(mpc_cc.cluster(edges, **remedy)) == sets(range(10))
    assert not caplog.text


def test_blocked_pairs_with_no_scores_still_keep_full_groups_apart(caplog):
    edges = [*combinations(range(5), 2), *combinations(range(5, 10), 2), (0, 9)]
    for coverage in ("blocked", "auto"):
        assert found(mpc_cc.cluster(edges, coverage=coverage)) == sets(range(5), range(5, 10))
    assert not caplog.text


def test_distances():
    pairs = pd.DataFrame({"idA": [1, 3], "idB": [2, 4], "distCol": [0.0, 0.9]})
    for coverage in ("auto", "blocked", "nearest"):
        result = mpc_cc.cluster(pairs, distance="distCol", threshold=0.3, coverage=coverage)
        assert found(result) == sets({1, 2}, {3}, {4})


@pytest.mark.parametrize("seed", range(3))
def test_nearest_neighbours_are_recognised_in_any_order_on_any_machines(seed, caplog):
    pairs, truth = nearest_neighbours(seed)
    result = mpc_cc.cluster(pairs)
    objective = result.stats["objective"]
    assert (objective["coverage"], objective["neighbors"]) == ("nearest", 5)
    assert f"level {objective['level']} of 31" in caplog.text
    assert found(result) == as_sets(truth)
    assert found(mpc_cc.cluster(pairs, coverage="complete")) != as_sets(truth)
    other = mpc_cc.cluster(pairs.sample(frac=1, random_state=0), machines=4)
    assert other.stats["objective"] == objective and other.cost == result.cost
    distances = pairs.assign(score=1 - pairs["score"]).rename(columns={"score": "gap"})
    by_distance = mpc_cc.cluster(distances, distance="gap")
    assert found(by_distance) == found(result)


def test_the_nearest_cost_can_be_recomputed_from_the_stats():
    pairs, truth = nearest_neighbours(5, entities=15)
    result = mpc_cc.cluster(pairs, threshold=0.8, coverage="nearest")
    used, scores = result.stats["objective"], np.zeros((len(truth),) * 2)
    scores[pairs["src"], pairs["dst"]] = scores[pairs["dst"], pairs["src"]] = pairs["score"]
    cutoffs = np.sort(scores)[:, -used["neighbors"]]
    weights = np.clip((1 - cutoffs) / used["reach"], 0.01, 1).round(2)
    spans = np.where(scores > 0.8, 0.2, 0.8 - used["missing"])
    values = np.where(scores > 0, (scores - 0.8) / spans, -np.outer(weights, weights))
    np.fill_diagonal(values, 0)
    labels = result.to_pandas().sort_values("id")["cluster_id"]
    assert result.cost == pytest.approx(disagreements(values, labels), rel=1e-3)
    options = InputOptions(threshold=0.8, coverage="nearest")
    one = pd.DataFrame({"id": range(len(truth)), "cluster_id": truth // 3})
    priced = price(pairs, one, options, print)["cost"]
    assert priced == pytest.approx(disagreements(values, truth // 3), rel=1e-3)


@pytest.mark.parametrize("sizes", [[6] * 30, [6, 7] * 20, [5] * 30 + [40]])
def test_complete_groups_of_one_size_are_not_nearest_neighbours(sizes):
    groups = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    edges = np.array([pair for group in groups for pair in combinations(group, 2)])
    scores = np.random.default_rng(0).uniform(0.7, 1, len(edges))
    result = mpc_cc.cluster(pd.DataFrame({"src": edges[:, 0], "dst": edges[:, 1], "score": scores}))
    assert found(result) == sets(*groups)
    assert result.stats["objective"]["coverage"] == "complete"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coverage": "nearest"}, "needs scores"),
        ({"coverage": "blocked", "algorithm": "sequential"}, "cannot weigh records"),
        ({"coverage": "blocked", "algorithm": "sublinear"}, "only the paper's objective"),
        ({"missing": 0.4, "algorithm": "streaming"}, "only the paper's objective"),
    ],
)
def test_what_cannot_be_weighed_is_refused(options, message):
    with pytest.raises(mpc_cc.InputError, match=message):
        mpc_cc.cluster(STAR, **options)


def test_spark_chooses_the_same_objective(spark):
    pairs, _ = nearest_neighbours(0)
    local = mpc_cc.cluster(pairs, machines=3, refine="quick")
    spread = mpc_cc.cluster(spark.createDataFrame(pairs), machines=3, refine="quick")
    assert spread.stats["objective"] == local.stats["objective"]
    assert spread.stats["ladder"] == local.stats["ladder"]
    assert spread.to_arrow("ladder") == local.to_arrow("ladder")
    assert (found(spread), spread.cost) == (found(local), local.cost)
