import glob
import json
import os
from pathlib import Path

import pytest

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.errors import InputError
from mpc_cc.io.filesystems import LocalFiles, hadoop_uri, local_path
from mpc_cc.io.listing import list_files, would_read
from tests.io.reading.views import local, saved

TREE = ["a.csv", "b.txt", "x/a.csv", "x/c1.csv", "x/y/c2.csv", "x/y/z/d.txt", "w.csv/part"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(*names):
    for name in names:
        saved(Path(), "1,2\n", name)


def listed(pattern):
    return [file.path for file in list_files(LocalFiles(), pattern).files]


@pytest.mark.parametrize(
    "pattern",
    ["*", "**", "*.csv", "**/*.csv", "x/**/c?.csv", "*/a.csv", "x/*/", "**/y/**/*.txt", "[ab].*"],
)
def test_a_glob_selects_what_pythons_does_and_foresees_it(pattern):
    make(*TREE)
    matches = [match.rstrip("/") for match in glob.glob(pattern, recursive=True)]
    expected = [name for name in TREE if any(f"{name}/".startswith(f"{m}/") for m in matches)]
    assert sorted(listed(pattern)) == sorted(expected)
    foreseen = [name for name in TREE if would_read(LocalFiles(), pattern, os.path.realpath(name))]
    assert foreseen == expected


def test_braces_offer_choices_and_a_name_that_exists_is_no_glob():
    make(*TREE, "a[1].csv", "a1.csv")
    assert listed("{b.txt,x/y,x/y/z}") == ["b.txt", "x/y/c2.csv", "x/y/z/d.txt"]
    assert listed("a[1].csv") == ["a[1].csv"]


def test_markers_and_unfinished_parts_are_skipped():
    make("t/0.csv", "t/_SUCCESS", "t/.0.csv.crc", "t/_temporary/1.csv", "t/2.csv._COPYING_")
    make("t/README.md", "t/_day=1/3.csv")
    assert listed("t") == listed("t/**/*.csv") == ["t/0.csv", "t/_day=1/3.csv"]


@pytest.mark.parametrize("log", ["_delta_log/0.json", ".hoodie/x", "metadata/v1.metadata.json"])
@pytest.mark.parametrize(
    "path", ["table", "table/data", "table/data/*.parquet", "table/data/day=1", "**/*.parquet"]
)
def test_a_table_that_keeps_deleted_rows_is_refused_however_it_is_named(log, path):
    make(f"table/{log}", "table/data/0.parquet", "table/data/day=1/1.parquet")
    with pytest.raises(InputError, match="table: this table keeps deleted rows"):
        listed(path)


@pytest.mark.parametrize("path", ["moved", "moved/day=1", "moved/*/*.parquet"])
def test_icebergs_parts_are_refused_wherever_its_log_is(path):
    part = "moved/day=1/00000-12-0b7e3c1a-5d52-4c8e-9a77-1f2e3d4c5b6a-0-00001.parquet"
    make(part)
    with pytest.raises(InputError, match=r"keeps deleted rows.*table:NAME"):
        listed(path)
    assert listed(part) == [part]


@pytest.mark.parametrize("path", ["t", "t/*/*.csv", "t/day=1/*"])
def test_only_what_databricks_committed_and_never_removed_is_read(path):
    old, cleaned, live, retried, failed = (
        f"part-00000-tid-{transaction}-0b7e3c1a-{attempt}-1-c000.csv"
        for transaction, attempt in [(1, 0), (2, 0), (3, 0), (3, 1), (4, 0)]
    )
    names = [old, cleaned, live, retried, failed, "own.csv", "_started_3", "_started_4"]
    make(*(f"t/day=1/{name}" for name in names))
    commit = Path("t/day=1/_committed_3")
    commit.write_text(json.dumps({"added": [live], "removed": [old]}))
    assert listed(path) == [f"t/day=1/{name}" for name in ("own.csv", cleaned, live)]
    commit.write_text('{"added": [')
    with pytest.raises(InputError, match="_committed_3: this commit marker is damaged"):
        listed(path)


def test_a_glob_in_a_delta_table_is_refused_and_one_beside_it_is_not():
    make("table/_delta_log/0.json", "table/0.parquet", "pairs/0.csv")
    with pytest.raises(InputError, match="keeps deleted rows"):
        listed("table/*.parquet")
    assert listed("**/*.csv") == ["pairs/0.csv"]


@pytest.mark.parametrize(
    ("uri", "path"),
    [
        ("file:/C:/x", "C:/x"),
        ("file:///C:/my%20pairs.csv", "C:/my pairs.csv"),
        ("file://localhost/c%3A/x", "c:/x"),
        ("file://server/share/x", "//server/share/x"),
    ],
)
def test_a_windows_uri_keeps_its_drive(uri, path):
    assert local_path(uri, windows=True) == path
    assert local_path(hadoop_uri(path.replace("/", "\\"), windows=True), windows=True) == path


def test_a_file_uri_may_be_escaped_or_not(tmp_path):
    escaped, literal = saved(tmp_path, "1,2\n", "a b/e.csv"), saved(tmp_path, "3,4\n", "%41/e.csv")
    assert local(escaped.as_uri()).vertices == {1, 2}
    assert local(f"file:{literal}").vertices == {3, 4}
    assert local_path((escaped.parent / "new.csv").as_uri()) == f"{tmp_path}/a b/new.csv"


@pytest.mark.parametrize("edges", ["pairs", "pairs/*", "pairs/**/*.parquet"])
def test_a_checkpoint_that_the_input_would_take_in_is_refused_at_the_start(edges):
    make("pairs/0.csv")
    with pytest.raises(InputError, match="the checkpoint pairs/saved is inside the input"):
        mpc_cc.cluster(edges, checkpoint="pairs/saved")
    assert os.listdir("pairs") == ["0.csv"]


@pytest.mark.parametrize("other", ["notes.txt", "manifest.json"])
def test_nobody_is_told_to_delete_a_folder_of_their_own(capsys, other):
    make("pairs.csv", other)
    assert main(["cluster", "pairs.csv", "--checkpoint", "."]) == 2
    said = capsys.readouterr().err
    assert "name a new or empty folder" in said
    assert "delete" not in said


def test_a_checkpoint_inside_the_output_is_refused_at_the_start(capsys):
    make("pairs.csv")
    assert main(["cluster", "pairs.csv", "-o", "out", "--checkpoint", "out/saved"]) == 2
    assert "inside the output" in capsys.readouterr().err
    assert os.listdir() == ["pairs.csv"]
