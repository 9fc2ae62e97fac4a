import os
import subprocess
import sys
from pathlib import Path

import pytest

from mpc_cc.cli.main import main

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.spark


@pytest.fixture
def submit(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("SPARK_CONF_DIR", str(ROOT / "conf"))
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    job = ["spark-submit", ROOT / "jobs/cluster.py"]
    return lambda *arguments: subprocess.run([*job, *arguments], capture_output=True, text=True)


def test_stdout_holds_the_embedded_engines_result_and_nothing_else(submit, capfd):
    done = submit(ROOT / "examples/pairs.csv")
    main(["cluster", str(ROOT / "examples/pairs.csv")])
    assert (done.returncode, done.stdout) == (0, capfd.readouterr().out)
    assert "21 records and 32 pairs in 7 clusters" in done.stderr


def test_a_bad_row_exits_with_2_and_no_traceback(submit, tmp_path):
    (tmp_path / "bad.csv").write_text("src,dst\n1,2\n3\n")
    done = submit(tmp_path / "bad.csv", "-o", tmp_path / "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert "bad.csv, line 3" in done.stderr
    assert "Traceback" not in done.stderr
    assert os.listdir(tmp_path) == ["bad.csv"]
