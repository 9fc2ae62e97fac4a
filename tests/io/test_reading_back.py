"""Whatever ids a result holds, its file names the same records when it is read."""

import random
import uuid

import pyarrow as pa
import pytest

from mpc_cc.io.reading.decoding.text import blocks
from mpc_cc.io.reading.spark import files
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.io.writing.spark import SparkOutputs, to_dataframe
from tests.io.reading.views import distributed, local, read_assignment, saved, spread

PIECES = ["a", "é", " ", ",", "\t", '"', "\\", "#", "\r", "\n", "\r\n", "\x1a", "\ufeff", "\x0b"]


def odd_ids(seed, count):
    rng = random.Random(seed)
    ids = sorted({"".join(rng.choices(PIECES, k=rng.randint(1, 5))) for _ in range(count)})
    return ids, rng.choices(ids, k=len(ids))


def written(path, **columns):
    with LocalOutputs() as outputs:
        outputs.table([pa.table(columns)], str(path), "csv")
    return path


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_ids_with_line_ends_and_marks_read_back(tmp_path, monkeypatch, name):
    for seed in range(60):
        monkeypatch.setattr(blocks, "BLOCK_BYTES", [7, 64, 1 << 20][seed % 3])
        ids, clusters = odd_ids(seed, seed + 1)
        path = written(tmp_path / name, id=ids, cluster_id=clusters)
        assert read_assignment(path).to_pydict() == {"id": ids, "cluster": clusters}, seed


def test_a_stray_quote_keeps_no_line_end_in_an_id(tmp_path):
    path = saved(tmp_path, 'src,dst\n5" disk,a\nb,c\r\nd,3" disk\ne,f\n')
    assert local(path).vertices == {'5" disk', '3" disk', *"abcdef"}


@pytest.mark.parametrize("count", [0, 400], ids=["cut between rows", "cut anywhere"])
def test_such_ids_are_kept_where_spark_cuts_the_file(spark, tmp_path, monkeypatch, count):
    ids, others = odd_ids(0, count)
    ids, others = [*ids, *(f"a\r{i}" for i in range(400))], [*others, *["b"] * 400]
    monkeypatch.setattr(files, "LARGEST_MOUNTED", 1500)
    spark.conf.set("spark.sql.files.maxPartitionBytes", "1500")
    try:
        seen = distributed(spark, written(tmp_path / "pairs.csv", src=ids, dst=others))
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")
    assert seen.rows == dict.fromkeys(zip(ids, others), 1)


def test_uuids_that_spark_writes_name_the_same_records(spark, tmp_path):
    ids = [uuid.UUID(int=number << 100) for number in range(3)]
    column = pa.array([id.bytes for id in ids], pa.uuid())
    table = pa.table({"id": column, "cluster_id": column, "next": column.take([1, 2, None])})
    tables, texts = spread(spark, [table]), list(map(str, ids))
    for format in ("parquet", "csv"):
        with SparkOutputs(spark) as outputs:
            outputs.table(tables, str(tmp_path / format), format)
        assert read_assignment(tmp_path / format)["id"].to_pylist() == texts
    rows = to_dataframe(spark, tables).collect()
    assert [row.next for row in rows] == [*texts[1:], None]
