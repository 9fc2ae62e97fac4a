from itertools import combinations, pairwise

import numpy as np
import pytest

import mpc_cc
from mpc_cc.objective.coding import Coding, closeness_of
from tests.objective.lists import above, f1_of, frame, labels_of, nearest, records
from tests.objective.test_coverage import found, sets
from tests.oracles import disagreements


@pytest.mark.parametrize("machines", [1, 3])
def test_the_cost_at_a_threshold_can_be_recomputed_from_the_stats(machines):
    pairs, size = above(records(0, entities=30, noise=0.8)[0], 0.4), 200
    result = mpc_cc.cluster(pairs, threshold=0.6, machines=machines)
    used, values = result.stats["objective"], np.full((size, size), -1.0)
    assert used["certain"] == pytest.approx(pairs["score"].max())
    spans = np.where(pairs["score"] >= 0.6, used["certain"] - 0.6, 0.6 - used["missing"])
    listed = (pairs["src"], pairs["dst"])
    values[listed] = values[listed[::-1]] = (pairs["score"] - 0.6) / spans
    np.fill_diagonal(values, 0)
    assert result.cost == pytest.approx(disagreements(values, labels_of(result, size)), rel=1e-4)


def test_a_high_threshold_leaves_matches_their_weight():
    rows = [(u, v, 0.985 + u * v % 15 / 1000) for u, v in combinations(range(20), 2)]
    assert found(mpc_cc.cluster(frame(rows[1:]), threshold=0.95)) == sets(range(20))


def test_scored_stars_stay_whole():
    stars = [range(100 * star, 100 * star + 4 + 9 * star) for star in range(6)]
    rows = [(star[0], leaf, 0.995) for star in stars for leaf in star[1:]]
    rows += [(one[0], other[0], 0.3) for one, other in pairwise(stars)]
    assert found(mpc_cc.cluster(frame(rows), threshold=0.95)) == sets(*stars)


def test_entities_larger_than_a_list_of_neighbours_stay_whole():
    scores, truth = records(0, entities=30, largest=25, noise=0.2)
    assert f1_of(nearest(scores, 5), truth, threshold=0.7) > 0.97


@pytest.mark.parametrize("coverage", ["auto", "complete", "blocked", "nearest"])
@pytest.mark.parametrize(("distance", "beyond"), [(None, 0.9 - 1e-6), ("score", 0.9 + 1e-6)])
def test_a_pair_at_the_threshold_attracts(coverage, distance, beyond):
    pairs = frame([(1, 2, 0.9), (3, 4, beyond)])
    result = mpc_cc.cluster(pairs, threshold=0.9, coverage=coverage, distance=distance)
    assert found(result) == sets({1, 2}, {3}, {4})


@pytest.mark.parametrize("coverage", ["auto", "complete"])
@pytest.mark.parametrize("threshold", [1e-10, 1e-100])
def test_distances_may_span_hundreds_of_digits(threshold, coverage):
    rows = [
        (1, 2, 1e-170),
        (1, 3, 3e-160),
        (2, 3, 0),
        (3, 4, 2.5),
        (4, 5, 2e-120),
        (6, 7, 5 * threshold),
    ]
    result = mpc_cc.cluster(frame(rows), distance="score", threshold=threshold, coverage=coverage)
    assert found(result) == sets({1, 2, 3}, {4, 5}, {6}, {7})


@pytest.mark.parametrize("coding", [Coding(), Coding(0.3, -1.0)])
def test_codes_keep_the_order_and_the_digits_of_scores(coding):
    scores = np.array([-1e9, -2.5, 0, 0.3001, 0.9, 97.12, 123456])
    codes = coding.affinity(scores)
    assert (np.sign(np.diff(codes.astype(np.int64))) == coding.step).all()
    assert coding.score_at(closeness_of(codes)).tolist() == scores.tolist()
