import datetime
import gzip
import os
import random
from contextlib import contextmanager

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpc_cc
from mpc_cc.errors import InputError
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.io.writing.spark import SparkOutputs, to_dataframe
from mpc_cc.mpc.spark.hadoop import HadoopFiles
from tests.io.reading.views import spread

IDS = ["007", "a,b", 'q"', "line\n", "\r", "é😀", "=1", None]
TABLE = pa.table({"id": pa.array(IDS, pa.large_string()), "cluster_id": range(8)})
PARTS = [TABLE[:0], TABLE[:5], TABLE[5:]]


def write(spark, tables, path, format):
    with SparkOutputs(spark) as outputs:
        outputs.check(str(path), format=format)
        outputs.table(spread(spark, tables), str(path), format)


@pytest.fixture
def expected_csv(capfdbinary):
    with LocalOutputs() as outputs:
        outputs.table([TABLE], None, "csv")
    return capfdbinary.readouterr().out


@pytest.fixture
def mounted(spark, tmp_path):
    """The scratch folder by way of a Hadoop file system that is not file:."""
    table = tmp_path.name.replace("_", "")
    key = f"fs.viewfs.mounttable.{table}.link./data"
    spark.conf.set(key, tmp_path.as_uri())
    yield f"viewfs://{table}/data"
    spark.conf.unset(key)


def test_csv_is_one_file_with_the_embedded_engines_bytes(
    spark, tmp_path, expected_csv, capfdbinary
):
    folder = tmp_path / "a: [1] %20"
    folder.mkdir()
    write(spark, PARTS, folder / "out.csv", "csv")
    write(spark, PARTS, "-", "csv")
    assert (folder / "out.csv").read_bytes() == capfdbinary.readouterr().out == expected_csv
    assert os.listdir(folder) == ["out.csv"]


def test_parquet_is_a_folder_that_the_next_run_replaces(spark, tmp_path):
    out = tmp_path / "out"
    write(spark, PARTS, out, "parquet")
    assert pq.read_table(out).to_pydict() == TABLE.to_pydict()
    with pytest.raises(InputError, match="would replace the input"):
        SparkOutputs(spark).check(out.as_uri(), [f"{out}/part-*"], "parquet")
    write(spark, PARTS[:1], out, "parquet")
    assert pq.read_table(out).to_pydict() == {"id": [], "cluster_id": []}
    assert os.listdir(tmp_path) == ["out"]


def test_other_file_systems_get_outputs_whole_or_not_at_all(spark, tmp_path, mounted, expected_csv):
    out = tmp_path / "out.csv.gz"
    out.write_text("earlier")
    out.chmod(0o640)
    with pytest.raises(InputError, match="'a b' cannot"), SparkOutputs(spark) as outputs:
        outputs.text("later", f"{mounted}/out.csv.gz")
        pairs = pa.table({"u": ["a"], "v": ["a b"]})
        outputs.table(spread(spark, [pairs]), f"{mounted}/edits", "edits")
    assert (os.listdir(tmp_path), out.read_text()) == ([out.name], "earlier")

    write(spark, PARTS, f"{mounted}/out.csv.gz", "csv")
    assert gzip.decompress(out.read_bytes()) == expected_csv
    assert out.stat().st_mode & 0o777 == 0o640
    with pytest.raises(InputError, match="did not write"):
        SparkOutputs(spark).check(mounted, format="parquet")


def test_a_write_that_fails_in_the_jvm_is_one_line(spark, tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()

    def block_the_file(table):
        for staging in folder.iterdir():
            (staging / "new").mkdir(exist_ok=True)
        return table

    with (
        pytest.raises(OSError, match=r"^cannot write \S+out.csv: [^\n]*directory[^\n]*$"),
        SparkOutputs(spark) as outputs,
    ):
        outputs.table(spread(spark, [TABLE]).map(block_the_file), f"{folder}/out.csv", "csv")
    assert os.listdir(folder) == []


@contextmanager
def files_at_most(spark, size):
    """Make the JVM's writes fail past this size, as they do on a full disk."""
    jvm = psutil.Process(spark._jvm.java.lang.ProcessHandle.current().pid())
    soft, hard = jvm.rlimit(psutil.RLIMIT_FSIZE)
    jvm.rlimit(psutil.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        jvm.rlimit(psutil.RLIMIT_FSIZE, (soft, hard))


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux can limit a running process")
@pytest.mark.parametrize(
    ("format", "parts", "rows"),
    [("csv", 1, 3000), ("csv", 2, 700), ("parquet", 1, 3000)],
    ids=["a part", "the joined file", "parquet"],
)
def test_running_out_of_space_leaves_the_earlier_output(
    spark, tmp_path, mounted, format, parts, rows
):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def noise(seed):
        generator = random.Random(seed)
        return pa.table({"id": [generator.randbytes(500).hex() for _ in range(rows)]})

    out = tmp_path / "out"
    write(spark, [TABLE], out, format)
    earlier = contents()
    with (
        files_at_most(spark, 1 << 20),
        pytest.raises(OSError, match=r"^cannot write \S+out: File too large$"),
        SparkOutputs(spark) as outputs,
    ):
        outputs.text("{}", str(tmp_path / "stats.json"))
        path = f"{mounted}/out" if format == "parquet" else str(out)  # so that the JVM writes it
        outputs.table(spread(spark, range(parts)).map(noise), path, format)
    assert contents() == earlier


def test_formulas_are_defused_in_tables_for_people(spark, tmp_path):
    with SparkOutputs(spark) as outputs:
        outputs.table(spread(spark, [TABLE[6:7]]), f"{tmp_path}/review.csv", "csv", for_people=True)
    assert (tmp_path / "review.csv").read_text() == "id,cluster_id\n'=1,6\n"


def test_a_dataframe_keeps_the_rows_their_order_and_the_settings(spark):
    moment = datetime.datetime(2020, 1, 2, 3, 4, 5)
    table = pa.table(
        {
            "int": pa.array([2**53 + 1, None, 3]),
            "small": pa.array([1, 2, 3], pa.int32()),
            "unsigned": pa.array([2**64 - 1, 0, 1], pa.uint64()),
            "text": pa.array(["x", "007", None], pa.large_string()),
            "time": [moment] * 3,
        }
    )
    before = spark.conf.getAll
    frame = to_dataframe(spark, spread(spark, [table[:1], table[:0], table[1:]]))
    assert [row.asDict() for row in frame.collect()] == table.to_pylist()
    types = [type for _, type in frame.dtypes]
    assert types == ["bigint", "int", "decimal(20,0)", "string", "timestamp_ntz"]
    assert spark.conf.getAll == before


def test_hadoop_helpers_act_on_files_and_fail_as_python_does(spark, tmp_path):
    data = bytes(range(256)) * 5000
    hadoop = HadoopFiles(spark, str(tmp_path))
    with hadoop.create(f"{tmp_path}/new/a") as file:
        file.write(data)
    hadoop.rename(f"{tmp_path}/new/a", f"{tmp_path}/b")
    with hadoop.open(f"{tmp_path}/b") as file:
        assert file.read(3) == data[:3]
        file.seek(-70_000, os.SEEK_END)
        assert file.read() == data[-70_000:]
    assert sorted(hadoop.entries(str(tmp_path))) == ["b", "new"]
    assert hadoop.identity(f"{tmp_path}/new/") == f"file:{tmp_path}/new"
    with pytest.raises(FileExistsError):
        hadoop.rename(f"{tmp_path}/b", f"{tmp_path}/new")
    hadoop.delete(f"{tmp_path}/b")
    assert hadoop.entry(f"{tmp_path}/b") is None
    with pytest.raises(FileNotFoundError):
        hadoop.open(f"{tmp_path}/b")
    with pytest.raises(InputError, match='No FileSystem for scheme "nosuch"'):
        HadoopFiles(spark, "nosuch:///a")


def test_questions_go_to_a_file_when_the_pairs_are_on_hadoop(spark, tmp_path, mounted):
    (tmp_path / "pairs.csv").write_text("src,dst\n1,2\n2,3\n")
    for path in (tmp_path / "local.csv", f"{mounted}/remote.csv"):
        mpc_cc.cluster(f"{mounted}/pairs.csv", engine="spark", questions=path).unpersist()
    assert (tmp_path / "local.csv").read_text().startswith("src,dst,match")
    assert (tmp_path / "local.csv").read_text() == (tmp_path / "remote.csv").read_text()
    with pytest.raises(InputError, match="would replace the input"):
        mpc_cc.cluster(f"{mounted}/pairs.csv", engine="spark", questions=f"{mounted}/pairs.csv")


def test_a_local_file_system_without_checksums_is_used_as_it_is(spark, tmp_path, expected_csv):
    settings = {"fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem"}
    settings["fs.file.impl.disable.cache"] = "true"
    for key, value in settings.items():
        spark.conf.set(key, value)
    try:
        write(spark, PARTS, tmp_path / "out.csv", "csv")
    finally:
        for key in settings:
            spark.conf.unset(key)
    assert (tmp_path / "out.csv").read_bytes() == expected_csv


def test_a_part_may_hold_no_table_or_several(spark, tmp_path, expected_csv):
    tables = spread(spark, [[], PARTS, []]).flat_map(iter)
    with SparkOutputs(spark) as outputs:
        outputs.table(tables, f"{tmp_path}/out.csv", "csv")
        outputs.table(tables, f"{tmp_path}/out", "parquet")
    assert (tmp_path / "out.csv").read_bytes() == expected_csv
    assert pq.read_table(tmp_path / "out").to_pylist() == TABLE.to_pylist()
