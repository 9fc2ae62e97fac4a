from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest

import mpc_cc
from mpc_cc.options.reading import InputOptions
from mpc_cc.run.evaluation import price
from tests.objective.test_coverage import found, sets
from tests.oracles import as_sets, disagreements


def rows_of(signatures):
    """From an array with a row per record and a bucket per band."""
    records, bands = np.indices(signatures.shape)
    hashes = signatures * signatures.shape[1] + bands
    return pd.DataFrame({"doc_id": records.ravel(), "bucket_id": hashes.ravel()})


def near_copies(truth, seed, bands=12, agreement=0.7):
    rng = np.random.default_rng(seed)
    own = len(truth) + np.arange(len(truth))[:, None]
    return np.where(rng.random((len(truth), bands)) < agreement, truth[:, None], own)


def test_records_with_the_same_bucket():
    rows = pd.DataFrame({"doc_id": [1, 2, 3, 4, 5, 6], "bucket_id": [4, 4, 4, 1, 1, 1]})
    assert found(mpc_cc.cluster(rows)) == sets({1, 2, 3}, {4, 5, 6})


def test_records_with_no_bucket_stay_alone():
    rows = pd.DataFrame({"doc_id": [1, 2, 3, 4], "bucket_id": ["x", "x", None, None]})
    assert found(mpc_cc.cluster(rows)) == sets({1, 2}, {3}, {4})


@pytest.mark.parametrize(
    "options", [{}, {"machines": 4}, {"refine": "off"}, {"algorithm": "pivot"}]
)
def test_copies_near_copies_and_boilerplate(options):
    truth = np.concatenate([np.zeros(3000, int), np.ones(3000, int), 2 + np.arange(3000)])
    signatures = near_copies(truth, 0, bands=20, agreement=0.8)
    signatures[:3000] = 0
    signatures[:, 0] = 0  # Every record has the boilerplate.
    result = mpc_cc.cluster(rows_of(signatures), **options)
    assert found(result) == as_sets(truth)
    assert result.stats["edges"] < 2 * len(truth)


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_follows_its_formula_in_any_order_on_any_machines(seed):
    signatures = np.random.default_rng(seed).integers(0, 5, (40, 3))
    rows, copies = rows_of(signatures), Counter(map(tuple, signatures))
    firsts = {tuple(row): record for record, row in reversed(list(enumerate(signatures)))}
    originals = list(firsts.values())
    shares = (signatures[originals, None] == signatures[originals]).mean(axis=2)
    likeness = np.where(shares > 0, 1 - (1 - shares ** (1 / 6)) / 0.5, 0) - np.eye(len(shares))
    best = np.where([copies[each] > 1 for each in firsts], 1, likeness.max(axis=1))
    pulls = likeness**2 / np.sqrt(np.outer(best, best))
    rivals = (pulls * ((best[:, None] - likeness - 0.1) / 0.2).clip(0, 1)).sum(axis=1)
    masses = ((1 + np.minimum(pulls.sum(axis=1), 1 + 16 * rivals)) / 2) ** (1 / 8)
    values = np.zeros((40, 40))
    values[np.ix_(originals, originals)] = pulls - (12 / 32) ** 2 * np.outer(masses, masses)
    for record, row in enumerate(signatures):
        values[record, firsts[tuple(row)]] = values[firsts[tuple(row)], record] = 1
    np.fill_diagonal(values, 0)
    run = partial(mpc_cc.cluster, level=12)
    shuffled = pd.concat([rows, rows[:9]]).sample(frac=1, random_state=0)
    runs = [run(rows, refine="off"), run(shuffled, refine="off", machines=5)]
    assert found(runs[0]) == found(runs[1])
    for result in (*runs, run(rows, certify=True)):
        table = result.to_pandas().sort_values("id")
        assert result.cost == pytest.approx(disagreements(values, table["cluster_id"]), rel=0.02)
        assert price(rows, table, InputOptions(level=12), print)["cost"] == result.cost


def test_distant_copies_of_one_page_stay_together_without_pairing_them_all():
    result = mpc_cc.cluster(rows_of(near_copies(np.zeros(1000, int), 0, bands=14, agreement=0.4)))
    assert result.stats["clusters"] <= 5 and result.stats["edges"] < 2000


def test_two_bands_of_boilerplate_join_nothing():
    signatures = near_copies(np.arange(500), 0, bands=14, agreement=0)
    signatures[:, :2] = 0
    assert mpc_cc.cluster(rows_of(signatures)).stats["clusters"] == 500


def test_options_for_scores_are_refused():
    with pytest.raises(mpc_cc.InputError, match="buckets have no scores"):
        mpc_cc.cluster(rows_of(np.zeros((2, 2), int)), threshold=0.8)


def test_on_spark_with_bounded_machines(spark):
    truth = np.concatenate([np.zeros(1500, int), 1 + np.arange(1500) // 5])
    rows, options = rows_of(near_copies(truth, 1)), {"machine_memory": "2MB", "refine": "quick"}
    result = mpc_cc.cluster(spark.createDataFrame(rows), **options)
    assert result.stats["peak_machine_bytes"] <= 2 << 20
    assert found(result) == found(mpc_cc.cluster(rows, **options))
    assert result.stats["largest_cluster"] > 1490
