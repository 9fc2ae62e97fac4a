"""A folder such as `year=2020` is a column of the files in it."""

import pandas as pd
import pytest

from mpc_cc.errors import InputError
from tests.io.reading.views import distributed, local, read_assignment, saved

LINKS = pd.DataFrame(
    {
        "match_probability": [0.9, 0.8, 0.7],
        "source_dataset_l": ["crm", "crm", "a/b: 5%"],
        "source_dataset_r": ["web", "web", "crm"],
        "unique_id_l": [1, 2, 1],
        "unique_id_r": [2, 1, 1],
    }
)
SOURCES = ["source_dataset_l", "source_dataset_r"]


@pytest.mark.parametrize("within", ["", "**/*.parquet", "source_dataset_l=*"])
def test_sources_in_folder_names_stay_apart(tmp_path, within):
    LINKS.to_parquet(tmp_path, partition_cols=SOURCES)
    assert local(tmp_path / within).rows == local(LINKS).rows


def test_one_partition_keeps_its_sources(tmp_path):
    LINKS.to_parquet(tmp_path, partition_cols=SOURCES)
    assert local(tmp_path / "source_dataset_l=crm").rows == local(LINKS[:2]).rows


@pytest.mark.parametrize("format", ["parquet", "csv", "json"])
def test_what_spark_partitions_is_read_as_the_frame_on_both_engines(spark, tmp_path, format):
    frame, path = spark.createDataFrame(LINKS).coalesce(1), str(tmp_path / "links")
    frame.write.partitionBy(*SOURCES).save(path, format, header=True)
    assert local(path).rows == distributed(spark, path).rows == local(LINKS).rows


def test_a_part_without_a_header_has_its_own_folders_values(tmp_path):
    saved(tmp_path, "src,dst\n1,2\n", "score=0.25/0.csv")
    saved(tmp_path, "3,4\n", "score=0.75/0.csv")
    assert local(tmp_path).rows == {(1, 2, 0.25): 1, (3, 4, 0.75): 1}


@pytest.mark.parametrize("header", ["", "name,other\n", "src,dst\n"])
@pytest.mark.parametrize("name", ["shard", "run_id", "bucket", "min_score"])
def test_a_folder_that_says_nothing_of_a_pair_is_ignored(tmp_path, header, name):
    saved(tmp_path, header + "1,2\n", f"{name}=0/0.csv")
    saved(tmp_path, header + "3,4\n", f"{name}=1/0.csv")
    seen = local(tmp_path)
    assert seen.rows == {(1, 2): 1, (3, 4): 1}
    assert f"ignoring column {name}" in seen.notices[-1]


def test_folders_above_the_input_are_no_columns(tmp_path):
    saved(tmp_path, "1,2\n", "label=0/pairs/0.csv")
    assert local(tmp_path / "label=0/pairs") == local([(1, 2)])


def test_labels_in_folder_names_are_refused_until_a_flag_uses_them(tmp_path):
    saved(tmp_path, "src,dst\n1,2\n", "label=1/0.csv")
    saved(tmp_path, "src,dst\n3,4\n", "label=0/0.csv")
    with pytest.raises(InputError, match="--score label"):
        local(tmp_path)
    assert local(tmp_path, score="label").rows == {(1, 2, 1.0): 1, (3, 4, 0.0): 1}


@pytest.mark.parametrize(
    ("table", "folders"),
    [
        ({"id1": [1, 1, 2], "id2": [2, 3, 3]}, ["id1"]),
        ({"id": [1, 2, 3], "band": [0, 0, 1], "bucket": [7, 7, 7]}, ["band"]),
        ({"id": [1, 2, 3], "bucket": [7, 7, 8]}, ["bucket"]),
    ],
)
def test_ids_bands_and_buckets_may_be_folders(tmp_path, table, folders):
    pd.DataFrame(table).to_parquet(tmp_path, partition_cols=folders)
    assert local(tmp_path).rows == local(table).rows


def test_clusters_may_be_folders(tmp_path):
    table = pd.DataFrame({"id": [1, 2, 3], "cluster_id": [1, 1, 3]})
    table.to_parquet(tmp_path, partition_cols=["cluster_id"])
    assert read_assignment(tmp_path) == read_assignment(table)


def test_json_lines_of_mixed_types_get_their_folders_too(tmp_path):
    saved(tmp_path, '{"src":1,"dst":2}\n{"src":"a","dst":2}\n', "score=0.25/0.jsonl")
    assert local(tmp_path).rows == {("1", "2", 0.25): 1, ("a", "2", 0.25): 1}


def test_a_null_source_is_refused(tmp_path):
    folder = "source_dataset_l=__HIVE_DEFAULT_PARTITION__/source_dataset_r=web"
    saved(tmp_path, "unique_id_l,unique_id_r\n1,2\n", f"{folder}/0.csv")
    with pytest.raises(InputError, match="source_dataset_l is null"):
        local(tmp_path)
