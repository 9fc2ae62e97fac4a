"""No output replaces a person's answers."""

import gzip

import pandas as pd
import pytest

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.run import dispatch

PAIRS = "src,dst\na,b\nb,c\na,c\nc,d\n"
FORM = "src,dst,match,about,pairs_at_stake,src_name\na,d,{},merge,3,Ann\n"
ANSWERED = FORM.format("yes")
SAVED = {
    "csv": ANSWERED.encode(),
    "a word that is no answer": FORM.format("ask Bo").encode(),
    "a column added": b"src,dst,match,pairs_at_stake,notes\na,d,,3,same\n",
    "semicolons and a title": f"Round 1\r\n{ANSWERED.replace(',', ';')}".encode("utf-8-sig"),
    "tabs in UTF-16": ANSWERED.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(ANSWERED.encode()),
    "parquet": pd.DataFrame({"src": ["a"], "dst": ["d"], "match": [False]}).to_parquet(),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pairs.csv").write_text(PAIRS)


@pytest.mark.parametrize("flag", ["--questions", "-o", "--stats", "--review-pairs"])
@pytest.mark.parametrize("kind", SAVED)
def test_the_command_spares_a_form_that_is_filled_in(tmp_path, capfd, flag, kind):
    (tmp_path / "form.csv").write_bytes(SAVED[kind])
    assert main(["cluster", "pairs.csv", flag, "form.csv"]) == 2
    assert "--labels form.csv" in capfd.readouterr().err
    assert (tmp_path / "form.csv").read_bytes() == SAVED[kind]


@pytest.mark.parametrize("text", [ANSWERED, "a,d,yes\n", "left,right,verdict\na,d,no\n", "PK\3\4"])
def test_questions_from_python_spare_any_labels(tmp_path, text):
    (tmp_path / "form.csv").write_text(text)
    with pytest.raises(mpc_cc.InputError, match="labels='form"):
        mpc_cc.cluster("pairs.csv", questions="form.csv")


@pytest.mark.parametrize("name", ["form.csv", "form.tsv", "form.csv.gz", "form.parquet"])
def test_a_form_that_nobody_filled_in_is_replaced(name):
    records = {"id": list("abcd"), "name": ["a;b;c;d;e;f;g;h;i;j;k;l\nm"] * 4}
    for _ in range(2):
        result = mpc_cc.cluster("pairs.csv", vertices=records, questions=name)
    assert result.to_arrow("questions").num_rows


def test_answers_that_are_given_while_the_job_runs_are_spared(tmp_path, monkeypatch):
    def run(request, real=dispatch.run):
        (tmp_path / "form.csv").write_text(ANSWERED)
        return real(request)

    monkeypatch.setattr(dispatch, "run", run)
    assert main(["cluster", "pairs.csv", "--questions", "form.csv"]) == 2
    assert (tmp_path / "form.csv").read_text() == ANSWERED


def test_spark_spares_a_folder_of_answers(spark, tmp_path, capfd):
    command = ["cluster", "pairs.csv", "--engine", "spark", "-o", "o.csv", "--questions", "form"]
    assert main(command) == 0
    part = next(part for part in tmp_path.glob("form/*.parquet") if len(pd.read_parquet(part)))
    pd.read_parquet(part).assign(match="no").to_parquet(part)
    assert main(command) == 2
    assert "holds answers" in capfd.readouterr().err
