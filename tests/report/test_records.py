"""From a run to its page."""

import json
import re
import time

import pandas as pd
import pytest

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.io.reading import read_local
from mpc_cc.options.reading import InputOptions
from mpc_cc.report import page
from mpc_cc.run.stats import input_name
from mpc_cc.run.stats_format import MAX_FIELD_LENGTH, MAX_FIELDS

PAIRS = pd.DataFrame(
    [("a", "b", 0.9), ("a", "c", 0.8), ("b", "c", 0.55), ("c", "d", 0.7), ("d", "e", 0.95)],
    columns=["src", "dst", "score"],
)
PEOPLE = pd.DataFrame(
    {"id": [*"dcba"], "name": ["Di", "<b>Cy</b>", "Bo", "Al"], "zip": ["007", "01", None, "01"]}
)


def fields(stats):
    records = [record for each in stats["uncertain_clusters"] for record in each["records"]]
    return {record["id"]: record["fields"] for record in records}


def test_the_stats_alone_give_the_same_page_and_the_summary_times_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PAIRS.to_csv("pairs.csv", index=False)
    PEOPLE.to_csv("people.csv", index=False)
    render, drawing = page.render, []

    def timed(stats):
        started, text = time.monotonic(), render(stats)
        drawing.append(time.monotonic() - started)
        return text

    monkeypatch.setattr(page, "render", timed)
    flags = "--vertices people.csv -o out.csv --certify --stats stats.json --report one.html"
    assert main(["cluster", "pairs.csv", *flags.split()]) == 0
    seconds = float(re.search(r"([\d.]+) s, \d+ rounds", capsys.readouterr().err)[1])
    assert (
        seconds >= json.loads((tmp_path / "stats.json").read_text())["seconds"] + drawing[0] - 0.06
    )
    assert main(["report", "stats.json", "-o", "two.html"]) == 0
    text = (tmp_path / "one.html").read_text("utf-8")
    assert text == (tmp_path / "two.html").read_text("utf-8")
    assert "<title>pairs.csv" in text and "&lt;b&gt;Cy&lt;/b&gt;" in text and ">007<" in text


@pytest.mark.parametrize("engine", ["embedded", pytest.param("spark", marks=pytest.mark.spark)])
def test_each_record_has_its_own_fields(engine, request):
    people = PEOPLE
    if engine == "spark":
        rows = PEOPLE.astype(object).where(PEOPLE.notna(), None).to_numpy().tolist()
        people = request.getfixturevalue("spark").createDataFrame(rows, list(PEOPLE))
    result = mpc_cc.cluster(PAIRS, vertices=people, review=True, engine=engine)
    result.unpersist()
    assert fields(result.stats) == {
        "a": {"name": "Al", "zip": "01"},
        "b": {"name": "Bo", "zip": None},
        "c": {"name": "<b>Cy</b>", "zip": "01"},
        "d": {"name": "Di", "zip": "007"},
        "e": {"name": None, "zip": None},
    }


def test_the_fields_are_not_held_while_the_job_runs(tmp_path):
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    options = InputOptions(vertices=tmp_path / "people.csv", with_fields=True)
    records = read_local(PAIRS, options, print).known.records
    (tmp_path / "people.csv").write_text("id,name\na,read again\n")
    assert records.first().fields.to_pydict() == {"name": ["read again"]}


def test_the_input_is_named_without_a_password():
    assert input_name("s3a://key:se/cret@bucket/pairs.csv") == "s3a://bucket/pairs.csv"
    assert input_name("hdfs://host:8020/me@work/a.csv") == "hdfs://host:8020/me@work/a.csv"
    assert input_name("abfss://box@account/a.csv") == "abfss://box@account/a.csv"
    assert (input_name("-"), input_name(PAIRS)) == ("stdin", None)


def test_the_options_are_stored_without_a_password():
    stats = mpc_cc.cluster(PAIRS, scratch="s3a://key:secret@bucket/work").stats
    assert stats["options"]["scratch"] == "s3a://bucket/work"


def test_a_wide_table_of_long_texts_leaves_the_stats_small():
    wide = PEOPLE[["id"]].assign(**{f"c{place}": "x" * 5000 for place in range(30)})
    found = fields(mpc_cc.cluster(PAIRS, vertices=wide, review=True).stats)["a"]
    assert [len(text) for text in found.values()] == [MAX_FIELD_LENGTH] * MAX_FIELDS


def test_the_page_shows_the_ladder_and_the_missed_merges_with_the_records_fields():
    pairs = pd.DataFrame(
        [(2 * i, 2 * i + 1, 1 - i / 64) for i in range(64)], columns=["src", "dst", "score"]
    )
    records = pd.DataFrame({"id": range(128), "name": [f"<i>{i}" for i in range(128)]})
    stats = mpc_cc.cluster(pairs, vertices=records, level=20, review=True).stats
    text = page.render(json.loads(json.dumps(stats)))
    ladder, merges = (
        text.split(f'id="{name}"')[1].split("</section>")[0] for name in ("ladder", "missed_merges")
    )
    for pair in (stats["ladder"]["looser"][0], stats["ladder"]["stricter"][0]):
        assert f">&lt;i&gt;{pair['src']}<" in ladder
    assert "level 20, used" in ladder
    nearest = stats["missed_merges"][0]
    assert nearest["cluster_id"] == min(
        (pair["src"] for pair in stats["ladder"]["looser"]), key=int
    )
    assert f">&lt;i&gt;{nearest['merge']['cluster_id']}<" in merges
