import csv
import datetime
import decimal
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpc_cc
from mpc_cc import InputError
from mpc_cc.cli.main import main
from mpc_cc.run.keeping import tables
from tests.graphs import noisy_clusters

# 2 is the middle of 1, 2 and 3; 4 and 5 are equals; 6 is in no pair.
PAIRS = pd.DataFrame({"src": [1, 2, 1, 4], "dst": [2, 3, 3, 5], "score": [0.9, 0.9, 0.6, 0.8]})
IDS = [6, 5, 4, 3, 2, 1]
TYPED = pa.table(
    {
        "key": ["=1+1", " padded ", 'a "b",\nc', "", None, "é"],
        "id": pa.array(IDS, pa.int32()),
        "big": [2**60 + 1, None, 3, 4, 5, 6],
        "seen": pa.array([datetime.datetime(2020, 1, i) for i in IDS], pa.timestamp("us", "UTC")),
        "price": [decimal.Decimal(f"{i}.50") for i in IDS],
        "tags": [["a"], [], None, ["b", "c"], ["d"], ["e"]],
        "meta": [{"n": i} for i in IDS],
    }
)


def run(vertices=None, pairs=PAIRS, **options):
    return mpc_cc.cluster(pairs, threshold=0.5, vertices=vertices, **options)


def kept(result):
    return sorted(result.to_arrow("deduplicated")["id"].to_pylist())


def command(folder, vertices, *flags):
    PAIRS.to_csv(folder / "pairs.csv", index=False)
    words = ["cluster", folder / "pairs.csv", "-o", folder / "out.csv", "--threshold", 0.5]
    return main([*map(str, [*words, "--vertices", vertices, *flags])])


def test_without_records_the_tables_hold_ids_and_keep_the_most_central():
    result = run()
    assert result.to_arrow("deduplicated").to_pydict() == {"id": [2, 4]}
    assert result.to_arrow("annotated").to_pydict() == {
        "id": [1, 2, 3, 4, 5],
        "cluster_id": [1, 1, 1, 4, 4],
        "cluster_size": [3, 3, 3, 2, 2],
        "keep": [False, True, False, True, False],
    }


@pytest.mark.parametrize("text, expected", [("id,x\n", [2, 4]), ("6\n2\n", [2, 4, 6])])
def test_a_header_alone_or_bare_ids_will_do(text, expected, tmp_path):
    (tmp_path / "in.csv").write_text(text)
    assert kept(run(tmp_path / "in.csv")) == expected


def test_parquet_keeps_its_columns_types_and_order(tmp_path):
    pq.write_table(TYPED, tmp_path / "in.parquet")
    flags = ["--annotated", tmp_path / "a.parquet", "--deduplicated", tmp_path / "d.parquet"]
    assert command(tmp_path, tmp_path / "in.parquet", *flags) == 0
    given, annotated = (pq.read_table(tmp_path / f"{name}.parquet") for name in ("in", "a"))
    assert annotated.select(given.column_names) == given
    assert annotated["cluster_size"].to_pylist() == [1, 2, 2, 3, 3, 3]
    assert pq.read_table(tmp_path / "d.parquet") == given.take([0, 2, 4])


def test_text_is_written_as_it_is(tmp_path):
    texts = ["=1+1", " padded ", 'a "b",\nc', "", "007", "NA"]
    with open(tmp_path / "in.csv", "w") as file:
        csv.writer(file, lineterminator="\n").writerows([("id", "text"), *zip(IDS, texts)])
    assert command(tmp_path, tmp_path / "in.csv", "--annotated", tmp_path / "a.csv") == 0
    with open(tmp_path / "a.csv") as file:
        assert [row["text"] for row in csv.DictReader(file)] == texts


def test_json_keeps_its_types_and_in_csv_what_is_nested_is_json(tmp_path):
    records = TYPED.drop_columns(["seen", "price"]).to_pylist()
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))
    assert run(tmp_path / "in.jsonl").to_arrow("deduplicated").to_pylist() == records[::2]
    assert command(tmp_path, tmp_path / "in.jsonl", "--deduplicated", tmp_path / "d.csv") == 0
    assert pd.read_csv(tmp_path / "d.csv").meta.map(json.loads).tolist()[0] == {"n": 6}


def test_frames_come_back_with_their_types():
    frame = TYPED.select(["key", "id", "seen"]).to_pandas()
    frame["big"] = pd.array(TYPED["big"].to_pylist(), "Int64")
    frame["kind"] = pd.Categorical(list("aabbcc"))
    frame["any"] = [1, "a", {"b": 2}, None, [3], (4,)]
    expected = frame.iloc[::2].reset_index(drop=True)
    pd.testing.assert_frame_equal(run(frame).to_pandas("deduplicated"), expected)
    polars = pl.from_arrow(TYPED).with_columns(kind=pl.col("key").cast(pl.Categorical))
    assert pl.from_arrow(run(polars).to_arrow("deduplicated")).equals(polars[::2])


def test_parts_with_other_columns_are_one_table(tmp_path):
    pq.write_table(pa.table({"id": [1, 2, 3], "x": [1, 2, 3]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"id": [4, 5], "x": ["a", "b"], "y": [1.5, 2]}), tmp_path / "b.parquet")
    found = run(tmp_path).to_arrow("deduplicated").to_pydict()
    assert found == {"id": [2, 4], "x": ["2", "a"], "y": [None, 1.5]}


@pytest.mark.parametrize(
    "values, largest, least",
    [
        ([9, 10, 10, None, 1], [2, 5], [1, 5]),
        ([np.nan, np.nan, -np.inf, 2.0, 1.0], [3, 4], [3, 5]),
        (["9", "NA", "+1e1", "", "-3"], [3, 5], [1, 5]),
        ([2**60 + step for step in (2, 1, 0, 0, 1)], [1, 5], [3, 4]),
        ([str(-(2**60) - step) for step in (2, 1, 0, 0, 1)], [3, 4], [1, 5]),
        (["9", "unknown", "10", "2", "2"], [3, 4], [1, 4]),
        (["2020-01-02", "2020-01-01T23:00", "2021-01-01", None, None], [3, 4], [2, 4]),
        (["2020-01-01T12:00+05:00", "2020-01-01T08:00Z", None, None, None], [2, 4], [1, 4]),
        (["a long text", "zebra", "42", "v1", "v2"], [1, 5], [3, 4]),
        ([datetime.date(2020, 1, day) for day in (3, 2, 1, 1, 2)], [1, 5], [3, 4]),
        ([True, False, None, None, False], [1, 5], [2, 5]),
        ([None] * 5, [2, 4], [2, 4]),
    ],
)
def test_prefer_ranks_values_by_their_meaning_and_nulls_lose(values, largest, least):
    records = pa.table({"id": [1, 2, 3, 4, 5], "a:b": values})
    assert kept(run(records, prefer="a:b")) == largest
    assert kept(run(records, prefer="a:b:min")) == least


@pytest.mark.parametrize(
    "records, options, cause",
    [
        ({"id": [1, 2], "x": ["03/04/2020", "01/05/2020"]}, {"prefer": "x"}, "no clear order"),
        ({"id": [1, 2, 3], "x": ["900", "800", "1,500"]}, {"prefer": "x"}, "no clear order"),
        ({"id": [1, 2]}, {"prefer": "x"}, ": prefer='x' is no column"),
        (None, {"prefer": "x"}, "needs vertices="),
        ({"id": [1, 2, 2], "x": [1, 2, 3]}, {}, "'2' in column id names several rows"),
        (iter([1, 2]), {}, "cannot come from a pipe"),
    ],
)
def test_records_that_cannot_be_kept_are_refused(records, options, cause):
    with pytest.raises(InputError, match=cause):
        run(records, **options).to_arrow("deduplicated")


def test_records_that_changed_after_the_run_are_refused(tmp_path):
    (path := tmp_path / "in.csv").write_text("id,x\n1,a\n2,b\n")
    early, late = run(path), run(path)
    assert kept(late) == [2, 4]
    path.write_text("id,x\n2,b\n7,a\n")
    for result in (early, late):
        with pytest.raises(InputError, match="has changed"):
            kept(result)


def test_a_clashing_column_is_renamed(caplog):
    records = pa.table({"id": IDS, "Keep": list("abcdef"), "keep_original": IDS})
    result = run(records)
    annotated = result.to_arrow("annotated")
    assert annotated.column_names[:3] == ["id", "Keep_original_original", "keep_original"]
    assert annotated.column(1) == records["Keep"]
    assert "Keep is Keep_original_original" in caplog.text
    assert result.to_arrow("deduplicated").column_names == records.column_names


def test_an_id_with_no_record_is_kept_only_where_its_cluster_has_no_other(caplog):
    result = run(pd.DataFrame({"id": [3], "x": [7]}))
    assert result.to_arrow("deduplicated").to_pydict() == {"id": [3, 4], "x": [7, None]}
    assert len(result.to_pandas("annotated")) == 5
    assert "4 id(s) are not in" in caplog.text


def test_cluster_id_alone_tells_clusters_apart_where_records_have_sources():
    records = pa.table({"source_dataset": ["left", "right"] * 2, "id": [1, 1, 2, 2]})
    result = run(records, pd.DataFrame({"src": [2], "dst": [2]}), two_tables=True)
    annotated = result.to_pandas("annotated")
    assert annotated.cluster_id.factorize()[0].tolist() == [0, 1, 2, 2]
    assert list(annotated) == ["source_dataset", "id", "cluster_id", "cluster_size", "keep"]


def test_kept_ids_name_the_clusters():
    initial = pd.DataFrame({"id": [1, 2, 4], "cluster_id": ["x", "x", "y"]})
    annotated = run(initial=initial, keep_ids=True).to_arrow("annotated")
    assert annotated["cluster_id"].to_pylist() == list("xxxyy")


def test_a_hub_is_central_by_the_arcs_that_others_store():
    star = np.column_stack([np.full(1100, 500), np.delete(np.arange(1101), 500)])
    result = mpc_cc.cluster(star, threshold=0.5, missing=0.49999, machines=3)
    assert kept(result) == [500]


def test_the_sampling_algorithms_keep_the_smallest_id():
    result = mpc_cc.cluster([(1, 2), (4, 5)], algorithm="streaming", vertices=TYPED)
    assert kept(result) == [1, 3, 4, 6]


def test_spark_joins_the_same_records_in_several_parts(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "PART_BYTES", 4000)
    pairs = pd.DataFrame(noisy_clusters(0, 100), columns=["src", "dst"]).astype(str)
    records = TYPED.take(np.arange(110) % 6).set_column(1, "id", pa.array(map(str, range(5, 115))))
    frame = spark.createDataFrame(records).repartition(3)
    expected = mpc_cc.cluster(pairs, vertices=records, prefer="price")
    result = mpc_cc.cluster(spark.createDataFrame(pairs), vertices=frame, prefer="price")
    for name in ("annotated", "deduplicated"):
        found = result.to_spark(name)
        assert found.dtypes[: len(frame.columns)] == frame.dtypes
        rows = found.toArrow().sort_by("id").to_pylist()
        assert rows == expected.to_arrow(name).sort_by("id").to_pylist()
    result.unpersist()
