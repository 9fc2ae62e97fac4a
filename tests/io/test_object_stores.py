"""s3:// on the embedded engine, and s3a:// on Spark, behave as local paths do."""

import gzip
import io
import json
import multiprocessing
import uuid
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpc_cc.errors import InputError
from mpc_cc.io import filesystems
from mpc_cc.io.filesystems import S3Files
from mpc_cc.io.writing import LocalOutputs
from tests.io import stores
from tests.io.reading.views import local

PAIRS = "src,dst\n1,2\n2,3\n1,3\n4,5\n"
CLUSTERS = b"id,cluster_id\n1,1\n2,1\n3,1\n4,4\n5,4\n"


class Engine(NamedTuple):
    root: str
    read: Any
    cluster: Any


@pytest.fixture(scope="module")
def in_spark(s3_server):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(stores.start_spark, s3_server[0]).result()
        yield lambda *call, **keywords: process.submit(*call, **keywords).result()
        process.submit(stores.stop_spark).result()


def engines(*names):
    marked = [
        pytest.param(name, marks=[pytest.mark.spark] * (name != "embedded")) for name in names
    ]
    return pytest.mark.parametrize("engine", marked, indirect=True)


both_engines = engines("embedded", "spark")
every_reader = engines("embedded", "spark", "spark, in pieces")


@pytest.fixture
def engine(request, bucket):
    if request.param == "embedded":
        return Engine(f"s3://{bucket.name}", local, partial(stores.command, "cluster"))
    call = request.getfixturevalue("in_spark")
    return Engine(
        f"s3a://{bucket.name}",
        partial(call, stores.read_on_spark, largest_fetch=1 if "pieces" in request.param else None),
        partial(call, stores.command, "cluster", "--engine", "spark"),
    )


@both_engines
def test_two_stars_match_at_every_depth(engine, bucket):
    bucket.put("deep/a.csv", "src,dst\n1,2\n")
    bucket.put("deep/x y+z/100%.csv", "src,dst\n3,4\n")
    bucket.put("deep/x/y/c.csv", "src,dst\n5,6\n")
    bucket.put("deep/x/same size.txt", "src,dst\n7,8\n")
    bucket.put("deep/_temporary/0/d.csv", "src,dst\n8,9\n")
    assert engine.read(f"{engine.root}/deep/**/*.csv").rows == {(1, 2): 1, (3, 4): 1, (5, 6): 1}


@every_reader
def test_a_score_in_the_second_part_alone_is_refused(engine, bucket):
    bucket.put("t/0.parquet", {"src": [1], "dst": [2]})
    bucket.put("t/1.parquet", {"src": [3], "dst": [4], "score": [0.01]})
    with pytest.raises(InputError, match=r"1.parquet has a score column and \S+0.parquet has not"):
        engine.read(f"{engine.root}/t")


@every_reader
def test_types_that_spark_lacks_or_cannot_merge_are_read(engine, bucket):
    seen = pa.array([1], pa.timestamp("ns"))
    for part, kind in enumerate([pa.int32(), pa.int64(), pa.uint32()]):
        ends = {"src": pa.array([part], kind), "dst": pa.array([9], kind)}
        bucket.put(f"t/{part}.parquet", {"seen": seen, **ends, "score": [0.75]})
    assert engine.read(f"{engine.root}/t/").rows == {(part, 9, 0.75): 1 for part in range(3)}

    ids = pa.array([uuid.UUID(int=number).bytes for number in (1, 2)], pa.uuid())
    bucket.put("uuids.parquet", {"src": ids[:1], "dst": ids[1:]})
    assert engine.read(f"{engine.root}/uuids.parquet").rows == {tuple(ids.to_pylist()): 1}


@every_reader
def test_a_bad_row_is_named_by_its_file_and_place(engine, bucket):
    bucket.put("t/0.parquet", {"src": range(300), "dst": range(300)})
    bucket.put("t/1.parquet", {"src": [*range(250), None, *range(49)], "dst": range(300)})
    with pytest.raises(InputError, match=r"t/1.parquet, row 251: the id in column src is null"):
        engine.read(f"{engine.root}/t")


@both_engines
def test_a_table_with_a_log_is_refused_by_glob_too(engine, bucket):
    bucket.put("table/_delta_log/0.json", "{}")
    bucket.put("table/day=1/0.parquet", {"src": [1], "dst": [2]})
    for path in ("table", "table/*/*.parquet", "table/day=1/*.parquet"):
        with pytest.raises(InputError, match="table: this table keeps deleted rows"):
            engine.read(f"{engine.root}/{path}")


@every_reader
def test_folders_are_columns(engine, bucket):
    for source in ("crm", "web"):
        folder = f"t/source_dataset_l={source}/source_dataset_r=a%2Fb"
        bucket.put(f"{folder}/0.parquet", {"unique_id_l": [1], "unique_id_r": [1]})
        bucket.put(f"{folder}/1.csv", "unique_id_l,unique_id_r\n2,2\n")
    expected = {((source, id), ("a/b", id)): 1 for source in ("crm", "web") for id in (1, 2)}
    assert engine.read(f"{engine.root}/t").rows == expected


def test_a_whole_bucket_is_read_and_no_other_is_asked_for_a_log(s3_server):
    stores.Bucket("data", *s3_server).put("pairs.csv", PAIRS)
    before = len(s3_server[1].read_text())
    assert len(local("s3://data").edges) == 4
    assert all(" /data" in line for line in s3_server[1].read_text()[before:].splitlines())


@engines("spark")
def test_a_hundred_parts_are_listed_in_a_few_requests_and_fetched_once(engine, bucket):
    for part in range(100):
        bucket.put(f"t/part-{part:03}.parquet", {"src": [part], "dst": [part + 1]})
    for path in ("t", "t/*.parquet"):
        before = len(bucket.requests())
        assert len(engine.read(f"{engine.root}/{path}").edges) == 100
        requests = bucket.requests()[before:]
        assert sum("t/part-" not in line for line in requests) <= 12
        assert sum("GET" in line and "t/part-" in line for line in requests) <= 102


@both_engines
def test_outputs_and_a_checkpoint_are_written_and_replaced(engine, bucket):
    bucket.put("pairs.csv.gz", gzip.compress(PAIRS.encode()))
    bucket.put("out/clusters.csv", "earlier")
    places = ["-o", f"{engine.root}/out/clusters.csv", "--stats", f"{engine.root}/out/stats.json"]
    if engine.root.startswith("s3:"):
        places += ["--checkpoint", f"{engine.root}/saved"]
        assert engine.cluster(f"{engine.root}/pairs.csv.gz", *places)[0] == 0
    status, said = engine.cluster(f"{engine.root}/pairs.csv.gz", *places)
    assert status == 0, said
    assert ("resuming" in said) == ("--checkpoint" in places)
    found = {key: data for key, data in bucket.contents().items() if not key.startswith("saved/")}
    assert sorted(found) == ["out/clusters.csv", "out/stats.json", "pairs.csv.gz"]
    assert found["out/clusters.csv"] == CLUSTERS
    assert json.loads(found["out/stats.json"])["clusters"] == 2

    status, said = engine.cluster(f"{engine.root}/out/*.csv", "-o", f"{engine.root}/out/new.csv")
    assert (status, "inside the input" in said) == (2, True)


@engines("spark")
def test_our_folder_is_replaced_whatever_databricks_left_in_it(engine, bucket):
    bucket.put("pairs.csv", PAIRS)
    assert engine.cluster(f"{engine.root}/pairs.csv", "-o", f"{engine.root}/out")[0] == 0
    for name in ("_started_4711", "_committed_4711", "_committed_vacuum99"):
        bucket.put(f"out/{name}", "{}")
    earlier = bucket.contents()
    assert engine.cluster(f"{engine.root}/pairs.csv", "-o", f"{engine.root}/out")[0] == 0
    later = bucket.contents()
    assert earlier.keys() & later.keys() == {"pairs.csv", "out/_MPC_CC", "out/_SUCCESS"}
    (part,) = [data for key, data in later.items() if key.startswith("out/part-")]
    assert pq.read_table(io.BytesIO(part))["cluster_id"].to_pylist() == [1, 1, 1, 4, 4]

    root = f"s3://{bucket.name}"
    arguments = (f"{root}/pairs.csv", "-o", f"{root}/out", "--output-format", "parquet")
    assert stores.command("cluster", *arguments)[0] == 0
    assert sorted(bucket.contents()) == ["out", "pairs.csv"]


@both_engines
def test_an_absent_bucket_or_key_is_one_line(engine, bucket):
    bucket.put("pairs.csv", PAIRS)
    for arguments, cause in [
        ([f"{engine.root}/absent.csv"], "no such file"),
        ([f"{engine.root}-absent/pairs.csv"], "-absent/pairs.csv: "),
        ([f"{engine.root}/pairs.csv", "-o", f"{engine.root}-absent/out.csv"], "cannot write"),
    ]:
        status, said = engine.cluster(*arguments)
        assert (status, said.count("\n"), cause in said) == (2, 1, True), said


def test_a_write_that_stops_halfway_leaves_the_earlier_object(bucket):
    def tables():
        yield pa.table({"id": range(1000)})
        raise KeyboardInterrupt

    bucket.put("out.parquet", "earlier")
    with pytest.raises(KeyboardInterrupt), LocalOutputs() as outputs:
        outputs.table(tables(), f"s3://{bucket.name}/out.parquet", "parquet")
    assert bucket.contents() == {"out.parquet": b"earlier"}


def test_outputs_are_taken_back_if_a_later_one_cannot_be_published(bucket, monkeypatch):
    def rename(self, source, target, real=S3Files.rename):
        if target.endswith("last") and source.endswith("new"):
            raise OSError("slow down")
        real(self, source, target)

    monkeypatch.setattr(S3Files, "rename", rename)
    bucket.put("first", "earlier")
    bucket.put("last", "earlier")
    with pytest.raises(OSError, match=r"cannot write \S+last"), LocalOutputs() as outputs:
        for name in ("first", "second", "last"):
            outputs.text("later", f"s3://{bucket.name}/{name}")
    assert bucket.contents() == {"first": b"earlier", "last": b"earlier"}


@pytest.mark.parametrize(
    "settings",
    [
        "[profile own]\nendpoint_url = {}\n",
        "[profile own]\nservices = near\n[services near]\ns3 =\n  endpoint_url = {}\n",
    ],
)
def test_a_profiles_endpoint_is_used(bucket, s3_server, tmp_path, monkeypatch, settings):
    bucket.put("pairs.csv", PAIRS)
    (tmp_path / "config").write_text(settings.format(s3_server[0]))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "own")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert filesystems._s3_endpoint() == s3_server[0]  # so that no request can go elsewhere
    assert len(local(f"s3://{bucket.name}/pairs.csv").edges) == 4
