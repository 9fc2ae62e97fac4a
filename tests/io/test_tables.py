"""table:NAME in Spark's own catalog. tests/deployment/test_lakehouse.py has Delta and Iceberg."""

import pyarrow as pa
import pytest

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.errors import InputError
from mpc_cc.io.writing import outputs_on
from mpc_cc.mpc.spark.catalog import table_name
from tests.io.reading.views import distributed, spread


@pytest.fixture
def schema(spark):
    spark.sql("create database work")
    spark.sql("create table work.pairs using parquet values (1, 2), (4, 5) as t(src, dst)")
    yield lambda: sorted(
        table.name for table in spark.catalog.listTables("work") if table.namespace
    )
    spark.sql("drop database work cascade")


def write(spark, name, **columns):
    with outputs_on(spark) as outputs:
        outputs.table(spread(spark, [pa.table(columns)]), name, "parquet")


@pytest.mark.parametrize(
    ("name", "quoted"),
    [
        ("my-catalog.db.t", "`my-catalog`.`db`.`t`"),
        ("`a.b`.`c``d`", "`a.b`.`c``d`"),
        ("t; drop table u", "`t; drop table u`"),
    ],
)
def test_each_piece_of_a_name_is_quoted(name, quoted):
    assert table_name(f"table:{name}") == quoted


@pytest.mark.parametrize("name", ["", "a..b", "a`b", "`a` b", "${env:HOME}"])
def test_what_is_no_name_is_refused(name):
    with pytest.raises(InputError, match="expected a name"):
        table_name(f"table:{name}")


def test_the_embedded_engine_names_the_way_to_tables():
    with pytest.raises(InputError, match=r"table:ids: .*engine='spark'"):
        mpc_cc.cluster([(1, 2)], vertices="table:ids")
    with pytest.raises(InputError, match="only Spark writes tables"):
        mpc_cc.cluster([(1, 2)]).write("table:out")


def test_tables_go_in_and_out_and_an_output_may_be_updated_in_place(spark, schema):
    write(spark, "table:work.out", id=[1, 2], cluster_id=[70, 70])
    spark.range(9, 10).createOrReplaceTempView("ids")
    side = ["--vertices", "table:ids", "--initial", "table:work.out", "--keep-ids"]
    assert main(["cluster", "table:work.pairs", "-o", "table:work.out", *side]) == 0
    found = dict(spark.table("work.out").collect())
    assert found[1] == found[2] == 70 != found[4] == found[5] != found[9]
    assert schema() == ["out", "pairs"]


def test_a_failed_write_leaves_the_earlier_table(spark, schema):
    write(spark, "table:work.out", id=[1])
    with pytest.raises(InputError, match=r"cannot write table:work\.out"):
        write(spark, "table:work.out", id=[2], ID=[3])  # Spark takes these for one column.
    assert [row.id for row in spark.table("work.out").collect()] == [1]
    assert schema() == ["out", "pairs"]


def test_what_would_lose_rows_is_refused_before_the_work(spark, schema):
    write(spark, "table:work.asked", src=[1], dst=[2], match=["yes"])
    for name, format, cause in [
        ("table:work.pairs", "parquet", "rows that mpc-cc did not write"),
        ("table:work.asked", "parquet", "holds answers"),
        ("table:absent.out", "parquet", "there is no schema"),
        ("table:work.stats", "text", "Name a file"),
    ]:
        with pytest.raises(InputError, match=cause):
            outputs_on(spark).check(name, (), format)
    with pytest.raises(InputError, match="would replace the input"):
        outputs_on(spark).check("table:work.new", ["table:spark_catalog.WORK.new"], "parquet")
    with pytest.raises(InputError, match=r"^table:work\.pairs where 1 = 1: [^\n]*$"):
        distributed(spark, "table:work.pairs where 1 = 1")
