import gzip
import lzma
import random
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.reading import grouping
from mpc_cc.io.reading.spark import files
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import FORMS, distributed, local, read_spark, saved

SPLIT = "spark.sql.files.maxPartitionBytes"
MOUNT = "fs.viewfs.mounttable.default.link./mount"


@pytest.fixture(params=["file", "viewfs"])
def address(request, spark):
    """Names a local path directly, or through a Hadoop file system that Python cannot open."""
    if request.param == "file":
        yield str
        return
    settings = {MOUNT: "file:///", "fs.viewfs.impl.disable.cache": "true"}
    for key, value in settings.items():
        spark.conf.set(key, value)
    yield lambda path: f"viewfs:/mount{path}"
    for key in settings:
        spark.conf.unset(key)


@pytest.fixture
def small_tasks(spark, monkeypatch):
    for limit in ("LARGEST_TASK", "LARGEST_MOUNTED", "LARGEST_FETCH"):
        monkeypatch.setattr(files, limit, 1500)
    spark.conf.set(SPLIT, "1500")
    yield
    spark.conf.unset(SPLIT)


def cached(spark):
    return set(spark.sparkContext._jsc.getPersistentRDDs())


def lines(count, seed=0):
    choose = random.Random(seed).randrange
    return [f"{choose(90)},{choose(90)},0.{choose(10, 99)}\n" for _ in range(count)]


@pytest.mark.parametrize("name", FORMS)
def test_published_files_give_the_rows_and_notices_of_the_embedded_engine(spark, data, name):
    assert distributed(spark, data / "forms" / name) == local(data / "forms" / name)


def test_a_folder_of_unlike_parts_is_one_table(spark, address, tmp_path):
    text = "src;dst;score\nZoë;b{};0,75\n007;7;0,25\n".format
    saved(tmp_path, text(1), "plain 100%.csv")
    saved(tmp_path, text(2).encode("utf-16"), "wide[1].csv")
    saved(tmp_path, text(3).replace("\n", "\r").encode("cp1252"), "old/mac.csv")
    saved(tmp_path, gzip.compress(text(4).encode("utf-8-sig")), "packed.csv.gz")
    saved(tmp_path, gzip.compress(text(5).encode()), "unmarked.csv")
    saved(tmp_path, lzma.compress(text(6).encode()), "packed.csv.xz")
    saved(tmp_path, text(7) + "\x1a", "unpacked.csv.gz")
    saved(tmp_path, "", "empty.csv")
    saved(tmp_path, "", "_SUCCESS")
    seen = distributed(spark, address(tmp_path))
    assert seen.rows == {("007", "7", 0.25): 7} | {("Zoë", f"b{i}", 0.75): 1 for i in range(1, 8)}
    assert seen.rows == local(tmp_path).rows


def test_a_file_that_is_cut_loses_no_row(spark, address, small_tasks, tmp_path):
    path = saved(tmp_path, "".join(["src,dst,score\r\n", *lines(400), "5,007,1"]))
    found = read_spark(spark, address(path), InputOptions(), print)
    found.batches.backend.release()
    assert found.batches.parts > 2
    assert distributed(spark, address(path)) == local(path)


def test_a_cut_inside_a_quoted_field_makes_no_rows_of_it(spark, address, small_tasks, tmp_path):
    note = "".join(lines(300))
    path = saved(tmp_path, f'src,dst,note\n1,2,x\n3,4,"{note}"\n5,6,y\n')
    assert distributed(spark, address(path)).rows == {(1, 2): 1, (3, 4): 1, (5, 6): 1}


def test_a_cut_before_the_header_makes_no_row_of_it(spark, address, small_tasks, tmp_path):
    path = saved(tmp_path, "c a comment\n" * 200 + "p cep 4 1\n1 2\n", "graph.gr")
    seen = distributed(spark, address(path))
    assert (seen.vertices, seen.edges) == ({1, 2, 3, 4}, {frozenset([1, 2])})


def test_the_first_fault_is_named_by_its_line_in_the_file(spark, address, small_tasks, tmp_path):
    rows = ["src,dst,score\n", *lines(400)]
    rows[250], rows[390] = "1,2,nan\n", "1\n"
    before = cached(spark)
    with pytest.raises(InputError, match=r"edges.csv, line 251: the score .* is NaN"):
        distributed(spark, address(saved(tmp_path, "".join(rows))))
    assert cached(spark) == before


def test_a_truncated_gzip_is_refused_though_the_session_skips_damage(spark, address, tmp_path):
    path = saved(tmp_path, gzip.compress("".join(lines(60_000)).encode())[:-900], "edges.csv.gz")
    spark.conf.set("spark.sql.files.ignoreCorruptFiles", "true")
    try:
        with pytest.raises(InputError, match=r"edges.csv.gz: .*truncated"):
            distributed(spark, address(path))
    finally:
        spark.conf.unset("spark.sql.files.ignoreCorruptFiles")


def test_parquet_is_read_by_row_groups_and_refused_when_cut_short(
    spark, address, small_tasks, tmp_path
):
    table = pa.table(
        {"x": [0] * 200, "src": range(200), "dst": range(1, 201), "score": [0.5] * 200}
    )
    path = tmp_path / "edges.parquet"
    pq.write_table(table, path, row_group_size=70)
    assert distributed(spark, address(path)).rows == {(i, i + 1, 0.5): 1 for i in range(200)}
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or truncated"):
        distributed(spark, address(path))


@pytest.mark.parametrize("address", ["viewfs"], indirect=True)
def test_large_remote_parquet_is_cut_whatever_its_types(spark, address, small_tasks, tmp_path):
    table = {
        "left": [{"id": f"r{i}", "vector": [0.5, i]} for i in range(200)],
        "right": pa.array([f"r{i // 2}" for i in range(200)]).dictionary_encode(),
        "seen": pa.array(range(200), pa.timestamp("ns")),
        "count": pa.array([2**63 + i for i in range(200)], pa.uint64()),
    }
    path, ends = tmp_path / "edges.parquet", {"src": "left.id", "dst": "right"}
    pq.write_table(pa.table(table), path, row_group_size=50)
    found = read_spark(spark, address(path), InputOptions(**ends), print)
    found.batches.backend.release()
    assert found.batches.parts > 2
    assert distributed(spark, address(path), **ends).rows == local(path, **ends).rows


def test_globs_match_and_absent_or_empty_input_is_named(spark, address, tmp_path):
    saved(tmp_path, "1 2\n", "a.txt")
    saved(tmp_path, "3 4\n", "b.txt")
    assert distributed(spark, address(tmp_path / "*.txt")).vertices == {1, 2, 3, 4}
    for path, cause in [
        (tmp_path / "absent.csv", "no such file"),
        (saved(tmp_path, "", "empty.csv"), "empty"),
        (saved(tmp_path, "src,dst\n", "header.csv"), "lists no pairs"),
    ]:
        with pytest.raises(InputError, match=f"{re.escape(path.name)}: .*{cause}"):
            distributed(spark, address(path))


def test_stdin_is_refused(spark):
    with pytest.raises(InputError, match="--engine embedded"):
        distributed(spark, "-")


def test_a_plain_file_needs_no_shuffle_and_leaves_no_cache(spark, small_tasks, tmp_path):
    before = cached(spark)
    found = read_spark(spark, saved(tmp_path, "".join(lines(400))), InputOptions(score=3), print)
    assert b"Shuffle" not in found.batches.rdd.toDebugString()
    found.batches.backend.release()
    assert cached(spark) == before


def test_no_batch_passes_a_million_rows(spark, tmp_path):
    path = saved(tmp_path, "p cep 1100000 1200000\n" + "1 2\n" * 1_200_000, "graph.gr")
    found = read_spark(spark, path, InputOptions(), print)
    sizes = found.batches.map(lambda rows: len(rows.src)).collect()
    found.batches.backend.release()
    assert max(sizes) <= 1_000_000
    assert sum(sizes) == found.row_count == 2_300_000


def test_vertices_and_a_clustering_are_read_as_on_the_embedded_engine(
    spark, small_tasks, monkeypatch, tmp_path
):
    monkeypatch.setattr(grouping, "ROWS_PER_PART", 200)
    listings = [f"{i % 300},group {i % 300 % 17}\n" for i in range(330)]
    options = {
        "vertices": saved(tmp_path, "id\n500\n3\n", "ids.csv"),
        "initial": saved(tmp_path, "".join(["id,cluster_id\n", *listings, "x,y\n"]), "start.csv"),
    }
    path = saved(tmp_path, "".join(["src,dst,score\n", *lines(20)]))
    seen = distributed(spark, path, **options)
    assert seen == local(path, **options)
    assert len(seen.clusters) == 17

    saved(tmp_path, "".join(["id,cluster_id\n", *listings, "5,other\n"]), "start.csv")
    with pytest.raises(InputError, match="the id '5' is listed in two clusters"):
        distributed(spark, path, **options)
