import numpy as np
import pytest

from mpc_cc.neighbors import index
from mpc_cc.neighbors.exact import exact_nearest
from mpc_cc.neighbors.pairs import nearest_pairs
from mpc_cc.neighbors.space import checked_space
from mpc_cc.runtime.threads import using_cores

METRICS = ["cosine", "euclidean", "dot"]


def twins(count, width, noise, seed=0):
    """Rows 2i and 2i + 1 are alike."""
    random = np.random.default_rng(seed)
    centres = random.standard_normal((count // 2, width)).repeat(2, axis=0)
    return centres + noise * random.standard_normal((count, width))


def all_scores(vectors, metric):
    if metric == "euclidean":
        return np.linalg.norm(vectors[:, None] - vectors, axis=2)
    if metric == "cosine":
        vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors @ vectors.T


@pytest.mark.parametrize("metric", METRICS)
def test_the_exact_search_agrees_with_the_whole_matrix(metric, monkeypatch):
    monkeypatch.setattr("mpc_cc.neighbors.exact._STRIP_CELLS", 700)
    vectors = twins(100, 6, 0.5) + 1e6 * (metric == "euclidean")
    src, dst, scores = nearest_pairs(checked_space(vectors, metric), 4, 0, pytest.fail)
    matrix = all_scores(vectors, metric)
    assert scores == pytest.approx(matrix[src, dst], abs=1e-5)
    gaps = (matrix if metric == "euclidean" else -matrix) + np.diag(np.full(100, np.inf))
    expected = {(row, other) for row in range(100) for other in gaps[row].argsort()[:4]}
    assert set(zip(src, dst)) == expected


@pytest.mark.parametrize("metric", METRICS)
def test_the_index_finds_the_nearest_with_its_score_on_any_number_of_cores(metric, monkeypatch):
    monkeypatch.setattr(index, "_QUERIES_AT_ONCE", 1200)
    space = checked_space(twins(3000, 32, 0.3) + 1e6 * (metric == "euclidean"), metric)
    found = []
    for cores in (1, 3):
        with using_cores(cores):
            found.append(index.indexed_nearest(space, 5, 0, pytest.fail))
    assert all(map(np.array_equal, *found))
    best = exact_nearest(space, 1)
    hits = found[0].points == best.points
    assert hits.any(axis=1).mean() > 0.97
    assert found[0].scores[hits] == pytest.approx(best.scores[hits.any(axis=1), 0], rel=1e-3)
    assert not (found[0].points == np.arange(3000)[:, None]).any()


def test_the_index_probes_more_where_it_must_and_says_when_that_fails(monkeypatch):
    monkeypatch.setattr(index, "FEWEST_PROBES", 1)
    easy, hard = (checked_space(twins(2000, 64, noise), "cosine") for noise in (0.05, 0.8))
    probes = [index._InvertedFile(space, 0).probes_needed(3)[0] for space in (easy, hard)]
    assert probes[0] <= 2 < 8 <= probes[1]
    monkeypatch.setattr(index, "MOST_PROBES", 2)
    notices = []
    index.indexed_nearest(hard, 3, 0, notices.append)
    assert "finds only about" in notices[0]


def test_copies_crowd_out_no_neighbour_and_make_few_pairs():
    distinct = twins(40, 8, 0.3)
    vectors = np.vstack([distinct, distinct[[0] * 2000]])
    original = np.append(np.arange(40), [0] * 2000)
    src, dst, _ = nearest_pairs(checked_space(vectors, "cosine"), 5, 0, pytest.fail)
    plain = nearest_pairs(checked_space(distinct, "cosine"), 5, 0, pytest.fail)
    for row in (0, 1, 17, 41):
        others = set(original[dst[src == row]]) - {original[row]}
        assert others == set(plain.dst[plain.src == original[row]])
    assert len(src) < 6 * len(vectors)
    assert (src != dst).all()
