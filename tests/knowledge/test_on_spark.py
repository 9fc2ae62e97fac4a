import itertools

import numpy as np
import pandas as pd
import pytest

import mpc_cc

SIZE = 120


@pytest.fixture(scope="module")
def tables():
    """Entities of three records, in twos that a threshold of 0.5 confuses."""
    rng, ids = np.random.default_rng(0), np.array([f"r{v:03}" for v in range(SIZE)])
    rows = [
        (ids[u], ids[v], rng.uniform(0.8, 1) if u // 3 == v // 3 else rng.uniform(0.6, 0.7))
        for first in range(0, SIZE, 6)
        for u, v in itertools.combinations(range(first, first + 6), 2)
    ]
    shops = np.where(np.arange(SIZE) > 4, np.arange(SIZE) % 6, 0)
    answers = [(ids[v], ids[v + 3], "no") for v in range(12, 48, 6)] + [(ids[50], ids[99], "yes")]
    return {
        "edges": pd.DataFrame(rows, columns=["src", "dst", "score"]),
        "vertices": pd.DataFrame({"id": ids, "name": np.char.upper(ids), "shop": shops}),
        "labels": pd.DataFrame(answers, columns=["src", "dst", "match"]),
        "initial": pd.DataFrame({"id": ids[::2], "cluster_id": np.arange(0, SIZE, 2) // 8}),
    }


@pytest.mark.parametrize("machines", [1, 2])
def test_spark_knows_what_the_embedded_engine_knows(spark, tables, tmp_path, machines):
    options = {"one_per": "shop", "keep_ids": True, "threshold": "auto", "questions": True}
    options |= {"machines": machines, "algorithm": "pivot", "refine": "quick"}
    expected = mpc_cc.cluster(**tables, **options)
    if machines == 1:
        given = {name: spark.createDataFrame(table) for name, table in tables.items()}
    else:
        given = {name: tmp_path / f"{name}.csv" for name in tables}
        for name, path in given.items():
            tables[name].to_csv(path, index=False)
    found = mpc_cc.cluster(**given, **options, engine="spark")
    assert found.stats["threshold_fit"] == expected.stats["threshold_fit"]
    assert found.stats["objective"]["threshold"] > 0.6
    for name in (None, "questions", "changes"):
        assert found.to_arrow(name).to_pylist() == expected.to_arrow(name).to_pylist() != []
    first = found.to_spark("questions").first()
    assert (first.src_name, first.dst_name) == (first.src.upper(), first.dst.upper())
    found.unpersist()
