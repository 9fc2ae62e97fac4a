import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpc_cc
from mpc_cc import InputError
from mpc_cc.cli.main import main

ENTITY = np.arange(60) // 3
SMALLEST = (ENTITY * 3).tolist()
_random = np.random.default_rng(0)
VECTORS = _random.standard_normal((20, 32))[ENTITY] + 0.1 * _random.standard_normal((60, 32))


def labels(edges, **options):
    return mpc_cc.cluster(edges, **options).to_arrow()["cluster_id"].to_pylist()


@pytest.mark.parametrize("dtype", ["float16", "float32", ">f8"])
def test_a_npy_file_needs_no_flag(dtype, tmp_path):
    np.save(tmp_path / "v.npy", np.asfortranarray(VECTORS.astype(dtype)))
    assert main(["cluster", str(tmp_path / "v.npy"), "-o", str(tmp_path / "out.csv")]) == 0
    assert pd.read_csv(tmp_path / "out.csv").cluster_id.tolist() == SMALLEST


@pytest.mark.parametrize("form", ["pandas", "parquet", "fixed", "jsonl", "csv"])
def test_a_column_of_vectors_is_read_in_any_row_order(form, tmp_path):
    frame = pd.DataFrame({"v": VECTORS.tolist(), "name": [f"r{row:02}" for row in range(60)]})
    frame, path = frame.sample(frac=1, random_state=0), tmp_path / f"v.{form}"
    if form == "fixed":
        schema = pa.schema({"v": pa.list_(pa.float32(), 32), "name": pa.string()})
        pq.write_table(pa.Table.from_pandas(frame, schema), path, row_group_size=7)
    elif form == "jsonl":
        frame.to_json(path, orient="records", lines=True)
    elif form != "pandas":
        getattr(frame, f"to_{form}")(path, index=False)
    found = labels(frame if form == "pandas" else path, vectors="v")
    assert found == [f"r{row:02}" for row in SMALLEST]


def test_a_missing_column_of_vectors_is_named_with_its_keyword():
    with pytest.raises(InputError, match=": vectors='w' is no column"):
        labels(pd.DataFrame({"id": range(60), "v": VECTORS.tolist()}), vectors="w")


def test_cost_prices_vectors_as_they_were_clustered(tmp_path, capfd):
    path, out = str(tmp_path / "v.npy"), tmp_path / "out.csv"
    np.save(path, VECTORS)
    result = mpc_cc.cluster(path, level=1)
    result.write(out)
    assert main(["cost", path, str(out), "--level", "1"]) == 0
    printed, said = capfd.readouterr()
    assert json.loads(printed)["cost"] == result.cost > 0
    assert said.count("mpc-cc: read ") == 1


def test_as_many_records_as_vectors_name_them_in_order_unless_they_count_the_rows():
    assert labels(VECTORS, vectors=True, vertices=np.arange(1, 61)) == [i + 1 for i in SMALLEST]
    assert labels(VECTORS, vectors=True, vertices=np.roll(np.arange(60), 1)) == SMALLEST


def test_one_vector_is_one_cluster():
    assert labels(VECTORS[:1], vectors=True) == [0]


@pytest.mark.parametrize(
    "vector, cause",
    [
        ([np.nan] * 32, "holds NaN"),
        ([np.inf] + [0.0] * 31, "holds NaN"),
        ([0.0] * 32, "is zero"),
        ([1.0] * 31, "has 31 number"),
    ],
)
def test_a_bad_vector_is_refused_with_its_row(vector, cause, tmp_path):
    rows = [*VECTORS[:7].tolist(), vector, *VECTORS[8:].tolist()]
    with pytest.raises(InputError, match=rf"row 7 \(from 0\): the vector {cause}"):
        mpc_cc.cluster(rows, vectors=True)
    pq.write_table(pa.table({"id": range(60), "v": rows}), tmp_path / "v.parquet")
    with pytest.raises(InputError, match=rf"v.parquet, row 8: the vector {cause}"):
        mpc_cc.cluster(tmp_path / "v.parquet", vectors="v")


@pytest.mark.parametrize(
    "edges, options, cause",
    [
        (VECTORS, {"vectors": True, "engine": "spark"}, "Spark does not search vectors"),
        (VECTORS, {"vectors": True, "two_tables": True}, "is for pairs"),
        (VECTORS[0], {"vectors": True}, r"shape \(32,\)"),
        ([(1, 2)], {"metric": "dot"}, "not for pairs"),
        ({"id": [1, 1], "v": [[1.0], [2.0]]}, {"vectors": "v"}, "'1' names several vectors"),
        ({"id": [1, 2], "v": [[1.0], None]}, {"vectors": "v"}, "row 1 .* is null"),
        ({"id": [1, 2], "v": [1.0, 2.0]}, {"vectors": "v"}, "not lists of numbers"),
        ({"id": [1], "v": [[1.0]]}, {"vectors": "w"}, "w.* is no column"),
        ({"v": [[1.0]]}, {"vectors": "v"}, "no ids"),
    ],
)
def test_what_cannot_be_searched_is_refused(edges, options, cause):
    with pytest.raises(InputError, match=cause):
        mpc_cc.cluster(edges, **options)


def test_a_pickle_or_a_truncated_file_is_refused(tmp_path):
    np.save(tmp_path / "pickle.npy", np.array([{}]))
    np.save(tmp_path / "cut.npy", VECTORS)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:-9])
    for name in ("pickle.npy", "cut.npy"):
        with pytest.raises(InputError, match=f"{name}: not a .npy file of numbers"):
            mpc_cc.cluster(tmp_path / name)


@pytest.mark.parametrize("values", [VECTORS @ VECTORS.T, (VECTORS * 20).astype(np.int8)])
def test_a_file_that_may_be_a_matrix_or_pairs_needs_a_metric(values, tmp_path):
    np.save(tmp_path / "v.npy", values)
    with pytest.raises(InputError, match="pass metric='cosine'"):
        mpc_cc.cluster(tmp_path / "v.npy")
    assert labels(tmp_path / "v.npy", metric="cosine") == SMALLEST


@pytest.mark.parametrize("others", [{}, {"text": ["a", "b"]}])
def test_vectors_without_their_flag_are_refused_with_it(others):
    with pytest.raises(InputError, match="pass vectors='embedding'"):
        mpc_cc.cluster(pa.table({"id": [1, 2], **others, "embedding": [[0.5], [1.5]]}))


@pytest.mark.parametrize("copies", [3, 12, 200])
def test_identical_vectors_stay_together_and_keep_their_neighbours(copies):
    found = labels(np.vstack([VECTORS, VECTORS[[4] * copies]]), vectors=True)
    assert found == SMALLEST + [3] * copies


def test_a_swarm_of_copies_leaves_the_other_clusters_as_they_were(data):
    vectors = np.load(data / "similarities" / "restaurants_minilm-k5" / "vectors.npy")
    before, after = (
        np.array(labels(np.vstack([vectors, vectors[[5] * copies]]), vectors=True))
        for copies in (0, 3000)
    )
    assert (after[: len(before)] == before).mean() > 0.98
    assert len(set(after[len(before) :])) == 1
