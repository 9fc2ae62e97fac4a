import gzip
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.io.writing.place import marker_text

TABLE = pa.table({"id": ["a", "b"], "cluster_id": ["a", "a"]})
CSV = "id,cluster_id\na,a\nb,a\n"
PROGRAM = """
import sys, numpy, pyarrow
from mpc_cc.graph.buffers import text_array, to_arrow
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.io.writing.place import marker_text
def table(rows):
    return pyarrow.table({"id": text_array(["=a,"] * rows), "n": to_arrow(numpy.arange(rows))})
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, format="csv", tables=(TABLE,)):
    with LocalOutputs() as outputs:
        outputs.check(path, format=format)
        outputs.table(tables, path, format)


def files():
    return {path.name: path.read_text() for path in Path().iterdir()}


def python(code, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.run([sys.executable, "-c", PROGRAM + code], text=True, timeout=120, **streams)


def test_tables_are_joined_under_one_header():
    tables = [TABLE[:0], TABLE[:1], TABLE[1:]]
    for path in ("out.csv", "out.tsv", "out.csv.gz"):
        write(path, tables=tables)
    write("out.parquet", "parquet", tables)
    assert Path("out.csv").read_text() == CSV
    assert Path("out.tsv").read_text() == CSV.replace(",", "\t")
    assert gzip.decompress(Path("out.csv.gz").read_bytes()).decode() == CSV
    assert pq.read_table("out.parquet") == TABLE


def test_an_empty_table_keeps_its_columns():
    write("out.csv", tables=[TABLE[:0]])
    write("out.parquet", "parquet", [TABLE[:0]])
    assert Path("out.csv").read_text() == "id,cluster_id\n"
    assert pq.read_table("out.parquet") == TABLE[:0]


def test_nothing_appears_until_the_block_ends(capfd):
    with LocalOutputs() as outputs:
        outputs.table([TABLE], None, "csv")
        outputs.text("{}", "stats.json")
        assert (capfd.readouterr().out, os.path.exists("stats.json")) == ("", False)
    assert (capfd.readouterr().out, files()) == (CSV, {"stats.json": "{}"})


def test_an_interrupted_run_leaves_only_the_earlier_output(capfd):
    Path("out.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), LocalOutputs() as outputs:
        outputs.table([TABLE], "out.csv", "csv")
        outputs.text("{}", "-")
        raise KeyboardInterrupt
    assert (capfd.readouterr().out, files()) == ("", {"out.csv": "earlier"})


def test_a_failed_rename_takes_back_the_outputs_before_it(monkeypatch):
    earlier = {"first.csv": "one", "last.csv": "two"}
    for name, text in earlier.items():
        Path(name).write_text(text)
    replace = os.replace

    def busy(source, target):
        if source.endswith("new") and target.endswith("last.csv"):
            raise OSError(16, "Device or resource busy")
        replace(source, target)

    monkeypatch.setattr(os, "replace", busy)
    with pytest.raises(OSError, match=r"^cannot write last.csv: Device"), LocalOutputs() as outputs:
        for name in ("first.csv", "fresh.csv", "last.csv"):
            outputs.table([TABLE], name, "csv")
    assert files() == earlier


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_running_out_of_space_leaves_the_earlier_output(format):
    Path("out").write_text("earlier")
    run = python(
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
        f"with LocalOutputs() as outputs: outputs.table([table(9999)], 'out', '{format}')"
    )
    assert run.stderr.splitlines()[-1] == "OSError: cannot write out: File too large"
    assert files() == {"out": "earlier"}


def test_a_replaced_file_keeps_its_mode_and_its_links():
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    write("link.csv")
    assert Path("link.csv").is_symlink() and Path("real.csv").read_text() == CSV
    assert stat.S_IMODE(os.stat("real.csv").st_mode) == 0o600


def test_a_new_file_gets_the_usual_mode_and_may_have_the_longest_name():
    Path("usual").touch()
    write("x" * 255)
    assert os.stat("x" * 255).st_mode == os.stat("usual").st_mode


def test_a_named_pipe_is_written_to_and_stays_a_pipe():
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(Path("pipe").read_text)
        write("pipe")
        assert read.result() == CSV
    assert Path("pipe").is_fifo()


def test_dev_stdout_appends_where_the_shell_asked_to():
    Path("log").write_text("before\n")
    with open("log", "a") as log:
        python("with LocalOutputs() as outputs: outputs.text('after', '/dev/stdout')", stdout=log)
    assert files() == {"log": "before\nafter"}


def test_files_are_still_written_when_the_reader_of_stdout_has_left():
    reading, writing = os.pipe()
    os.close(reading)
    run = python(
        "try:\n"
        "    with LocalOutputs() as outputs: outputs.text('a', '-'); outputs.text('b', 'stats')\n"
        "except BrokenPipeError: sys.exit(7)",
        stdout=writing,
    )
    os.close(writing)
    assert (run.returncode, run.stderr, files()) == (7, "", {"stats": "b"})


def test_writing_imports_neither_pandas_nor_pyspark():
    run = python(
        "with LocalOutputs() as outputs:\n"
        "    for format in ('csv', 'edits', 'parquet'):\n"
        "        outputs.table([table(2)], format, format, for_people=True)\n"
        "print({'pandas', 'pyspark'} & set(sys.modules))"
    )
    assert run.stdout == "set()\n", run.stderr


@pytest.mark.parametrize(
    ("path", "inputs", "message"),
    [
        ("absent/out.csv", [], "no folder"),
        ("edges.csv/out.csv", [], "no folder"),
        ("x" * 300, [], "too long"),
        ("loop", [], "symbolic links"),
        ("", [], "cannot be the name"),
        ("parts", [], "is a folder"),
        ("new/", [], "names a folder"),
        ("hdfs:///out.csv", [], "--engine spark"),
        ("./edges.csv", ["edges.csv"], "would replace the input"),
        ("link.csv", [None, "-", "edges.csv"], "would replace the input"),
        ("edges.csv", ["*.csv"], "would replace the input"),
        ("parts/out.csv", ["parts/"], "inside the input"),
        ("clusters.csv", ["*.csv"], "inside the input"),
        ("parts/clusters.csv", ["**/c*.csv"], "inside the input"),
        ("parts/clusters.txt", ["p*"], "inside the input"),
        ("parts/../stats.json", [], "two outputs"),
        ("/dev/stdout", [], "two outputs"),
    ],
)
def test_a_bad_place_is_refused_before_the_run(path, inputs, message):
    os.mkdir("parts")
    Path("edges.csv").touch()
    Path("link.csv").symlink_to("edges.csv")
    Path("loop").symlink_to("loop")
    outputs = LocalOutputs()
    outputs.check("stats.json")
    outputs.check(None)
    with pytest.raises(InputError, match=message):
        outputs.check(path, inputs, "csv")


RELEASED_PART = "part-00001-0a1b2c3d-0000-4000-8000-0123456789ab-c000.snappy.parquet"


@pytest.mark.parametrize(
    ("marker", "part"),
    [
        (b"mpc-cc output folder, format version 1\n", RELEASED_PART),
        (marker_text(["part-00000.parquet"]), "part-00000.parquet"),
    ],
)
def test_a_folder_is_replaced_only_if_it_holds_our_parts_alone(marker, part):
    os.mkdir("out")
    for name in (part, f".{part}.crc", "_SUCCESS", "_started_81", "_committed_81"):
        Path("out", name).touch()
    with pytest.raises(InputError, match="did not write"):
        write("out", "parquet")
    Path("out/_MPC_CC").write_bytes(marker)
    for name in ("notes.txt", "part-numbers.xlsx", "part-00007.parquet", "_SUCCESS story.doc"):
        Path("out", name).touch()
        with pytest.raises(InputError, match=f"did not write, such as {name}"):
            write("out", "parquet")
        os.remove(f"out/{name}")
    write("out", "parquet")
    assert (os.listdir(), pq.read_table("out")) == (["out"], TABLE)


def test_an_output_that_the_input_glob_misses_may_lie_beside_the_input():
    Path("pairs-1.csv").touch()
    with LocalOutputs() as outputs:
        outputs.check("clusters.csv", ["pairs-*.csv"], "csv")
        outputs.table([TABLE], "clusters.csv", "csv")
    assert sorted(os.listdir()) == ["clusters.csv", "pairs-1.csv"]
