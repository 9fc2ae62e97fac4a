import numpy as np
import pyarrow as pa
import pytest

from mpc_cc.graph import texts
from mpc_cc.graph.keys import distinct, ranked

EXTREMES = np.iinfo(np.int64)


@pytest.mark.parametrize(
    "low, high", [(0, 1), (-300, 300), (0, 10**6), (EXTREMES.min, EXTREMES.max), (2**62, 2**62 + 9)]
)
def test_distinct_keys_come_in_order_of_appearance(low, high):
    random = np.random.default_rng(0)
    keys = random.choice(np.append(random.integers(low, high, 400), [low, high]), 5000)
    found, codes = distinct(keys)
    assert found.tolist() == list(dict.fromkeys(keys.tolist()))
    assert np.array_equal(found[codes], keys)


@pytest.mark.parametrize("collide", [False, True])
@pytest.mark.parametrize("prefixes", [[b""], [b"record-"], [b"left/long/name/", b"right/long/"]])
def test_texts_are_ranked_by_their_bytes(prefixes, collide, monkeypatch):
    monkeypatch.setattr(texts, "FEW_TEXTS", 10)
    if collide:
        monkeypatch.setattr(texts, "_quick_hashes", lambda starts, data: np.diff(starts))
    random, letters = np.random.default_rng(0), np.array([0, 1, 97, 255], np.uint8)
    values = [
        prefixes[row % len(prefixes)] + random.choice(letters, random.integers(12)).tobytes()
        for row in range(3000)
    ]
    names, ranks = ranked(pa.array([b"left out", *values], pa.large_binary())[1:])
    assert names.to_pylist() == sorted(set(values))
    assert names.take(ranks).to_pylist() == values
