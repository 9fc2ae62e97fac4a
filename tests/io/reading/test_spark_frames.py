import datetime
from decimal import Decimal

import numpy as np
import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.reading import is_spark_input, session_of
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import distributed, local, read_spark


@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        ("int", [-3, 7]),
        ("bigint", [2**62 + 1, 2**62 + 2]),
        ("string", ["10", "9"]),
        ("string", ["007", "NA"]),
        ("decimal(30,0)", [Decimal(10**25), Decimal(3)]),
        ("binary", [b"\xff\x00", b"12"]),
        ("date", [datetime.date(2020, 1, 2), datetime.date(1999, 3, 4)]),
    ],
)
def test_ids_keep_their_values_and_their_type(spark, kind, ids):
    frame = spark.createDataFrame([tuple(ids)], f"src {kind}, dst {kind}").coalesce(1)
    found = read_spark(spark, frame, InputOptions(), print)
    (rows,) = found.batches.collect()
    found.batches.backend.release()
    assert found.ids.to_python(rows.src) + found.ids.to_python(rows.dst) == ids
    assert found.id_type == frame.schema["src"].dataType


def test_a_splink_frame_gives_the_rows_of_its_arrow_twin(spark):
    frame = spark.createDataFrame(
        [(9.5, 0.8, "crm", "web", 1, 1, [1]), (-2.0, 0.25, "crm", "web", 2, 1, [])],
        "match_weight double, match_probability float, source_dataset_l string, "
        "source_dataset_r string, unique_id_l long, unique_id_r long, `a.b` array<int>",
    )
    initial = spark.createDataFrame(
        [(1, "crm", 5), (1, "web", 5)], "unique_id long, source_dataset string, cluster_id long"
    )
    seen = distributed(spark, frame, initial=initial)
    assert seen == local(frame.toArrow(), initial=initial.toArrow())
    assert seen.rows == {(("crm", 1), ("web", 1), 0.8): 1, (("crm", 2), ("web", 1), 0.25): 1}
    assert seen.clusters == {frozenset([("crm", 1), ("web", 1)])}


def test_reading_changes_no_setting_and_leaves_only_the_callers_cache(spark):
    frame = spark.range(50).selectExpr("id as src", "id + 1 as dst").cache()
    frame.count()
    before = dict(spark.conf.getAll), set(spark.sparkContext._jsc.getPersistentRDDs())
    assert len(distributed(spark, frame).edges) == 50
    assert (dict(spark.conf.getAll), set(spark.sparkContext._jsc.getPersistentRDDs())) == before
    assert frame.is_cached
    assert is_spark_input(frame)
    assert session_of(frame) is spark
    frame.unpersist(blocking=True)


def test_a_null_id_is_refused_with_its_row_and_column(spark):
    frame = spark.range(0, 50, 1, 2).selectExpr("nullif(id, 40) as src", "id as dst")
    with pytest.raises(InputError, match=r"row 40 \(from 0\): the id in column src is null"):
        distributed(spark, frame)


def test_an_empty_frame_keeps_its_id_type(spark):
    frame = spark.createDataFrame([], "src string, dst string")
    found = read_spark(spark, frame, InputOptions(), print)
    assert [len(rows.src) for rows in found.batches.collect()] == [0]
    assert (found.row_count, str(found.ids.type)) == (0, "string")
    found.batches.backend.release()


def test_values_on_the_driver_can_be_read_onto_spark(spark):
    edges, options = np.array([[1, 2], [3, 4]]), {"vertices": [9], "initial": {1: "a", 3: "a"}}
    assert distributed(spark, edges, **options) == local(edges, **options)


def test_what_is_no_table_of_ids_is_refused(spark):
    with pytest.raises(InputError, match="column src holds array<bigint>"):
        distributed(spark, spark.range(1).selectExpr("array(id) as src", "array(id) as dst"))
    with pytest.raises(InputError, match="expected a Spark DataFrame, and found a RDD"):
        distributed(spark, spark.sparkContext.parallelize([(1, 2)]))


def test_the_embedded_engine_collects_a_frame_even_with_no_rows(spark):
    frame = spark.createDataFrame([("a", "b")], "src string, dst string")
    assert local(frame).rows == {("a", "b"): 1}
    assert local(frame.limit(0)).rows == {}
