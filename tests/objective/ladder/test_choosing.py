from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mpc_cc
from mpc_cc.objective.ladder import sampling
from tests.objective.lists import above, f1, f1_of, frame, labels_of, nearest, records
from tests.objective.test_coverage import found, sets

SCORES, TRUTH = records(1, noise=0.7)
LISTS = {"nearest": nearest(SCORES), "floor": above(SCORES)}
SIZE = len(TRUTH)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("listed", [nearest, above])
@pytest.mark.parametrize(
    ("shape", "floor"),
    [
        ({"noise": 0.7}, 0.9),
        ({"entities": 500, "largest": 2, "noise": 0.3}, 0.97),
        ({"entities": 12, "largest": 80, "noise": 0.7}, 0.97),
        ({"entities": 20, "largest": 40, "noise": 0.7, "variants": 4}, 0.95),
    ],
    ids=["noisy", "sparse", "large", "near copies inside"],
)
def test_generated_entities_are_found_with_no_options(shape, floor, listed, seed):
    scores, truth = records(seed, **shape)
    assert f1_of(listed(scores), truth) >= floor


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (
            [("a", "b", 0.9), ("a", "c", 0.95), ("b", "c", 0.85), ("a", "y", 0.7), ("y", "z", 0.9)],
            {},
            ["abc", "yz"],
        ),
        ([("a", "b", 0.9)], {}, ["ab"]),
        ([("a", "b", 95), ("c", "d", 92), ("e", "f", 15)], {}, ["ab", "cd", "e", "f"]),
        ([("a", "b", 1), ("b", "c", -1), ("d", "e", -1)], {}, ["ab", "c", "d", "e"]),
        (
            [(u, v, 0.9 + ord(v) % 7 / 70) for u, v in combinations("abcdefghijkl", 2)],
            {},
            ["abcdefghijkl"],
        ),
        ([("a", v, 0.9 + ord(v) % 7 / 70) for v in "bcdefghijklmnop"], {}, ["abcdefghijklmnop"]),
        (
            [
                (u, v, 0.02 if u + v in "ab cd" else 0.5 + 0.4 * (v == "e"))
                for u, v in combinations("abcde", 2)
            ],
            {"distance": "score"},
            ["ab", "cd", "e"],
        ),
    ],
    ids=["bridge", "pair", "percent", "signs", "one group", "star", "all distances"],
)
def test_small_lists_get_the_plain_answer(rows, options, expected):
    assert found(mpc_cc.cluster(frame(rows), **options)) == sets(*expected)


def with_rows(pairs, rows):
    return pd.concat([pairs, frame(rows)])


CHANGES = {
    "percent": lambda pairs: pairs.eval("score = 100 * score"),
    "negative": lambda pairs: pairs.eval("score = score - 2"),
    "a high outlier": lambda pairs: with_rows(pairs, [(SIZE, SIZE + 1, 1e9)]),
    "a low outlier": lambda pairs: with_rows(pairs, [(0, SIZE, -1e9)]),
    "many copies": lambda pairs: with_rows(
        pairs, [(SIZE + u, SIZE + v, SCORES.max()) for v in range(1000) for u in range(min(v, 10))]
    ),
    "a group": lambda pairs: with_rows(
        pairs, [(u, v, 0.7 + u * v % 11 / 100) for u, v in combinations(range(SIZE, SIZE + 36), 2)]
    ),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", LISTS)
def test_rescaling_an_outlier_or_an_unrelated_group_barely_matters(name, change):
    before = labels_of(mpc_cc.cluster(LISTS[name]), SIZE)
    assert f1_of(CHANGES[change](LISTS[name]), before) > 0.97


def test_neighbours_with_rows_or_records_missing_are_still_neighbours():
    pairs, kept = LISTS["nearest"], np.arange(SIZE) % 10 > 0
    whole = f1_of(pairs, TRUTH)
    fewer = mpc_cc.cluster(pairs[kept[pairs["src"]] & kept[pairs["dst"]]])
    half = mpc_cc.cluster(pairs.query("src < dst"))
    assert fewer.stats["objective"]["coverage"] == half.stats["objective"]["coverage"] == "nearest"
    assert f1(labels_of(fewer, SIZE)[kept], TRUTH[kept]) > whole - 0.03
    assert f1(labels_of(half, SIZE), TRUTH) > whole - 0.03


@pytest.mark.parametrize("name", LISTS)
def test_a_sample_chooses_as_well_and_alike_on_any_machines_in_any_order(name, monkeypatch):
    hub = [(SIZE, SIZE + 1 + leaf, 0.5) for leaf in range(1100)]
    pairs = with_rows(LISTS[name], hub) if name == "floor" else LISTS[name]
    whole = f1_of(pairs, TRUTH, refine="off")
    monkeypatch.setattr(sampling, "MOST_LOAD", 6000)
    one = mpc_cc.cluster(pairs, refine="off")
    many = mpc_cc.cluster(pairs.sample(frac=1, random_state=0), refine="off", machines=7)
    assert 0 < one.stats["ladder"]["sampled_share"] < 0.5
    assert (many.stats["ladder"], many.cost) == (one.stats["ladder"], one.cost)
    assert found(many) == found(one)
    assert f1(labels_of(one, SIZE), TRUTH) > whole - 0.03
    rounds = [each for each in many.stats["trace"] if each["stage"].startswith("ladder/")]
    assert len(rounds) == 3 and rounds[-1]["bytes_sent"] < 8 * 6000


def test_the_sample_fits_a_small_machine():
    result = mpc_cc.cluster(LISTS["nearest"], machine_memory="256KB", refine="quick")
    assert result.stats["ladder"]["sampled_share"] < 0.5
    assert result.stats["peak_machine_bytes"] <= 256 << 10
    assert f1(labels_of(result, SIZE), TRUTH) > 0.88
