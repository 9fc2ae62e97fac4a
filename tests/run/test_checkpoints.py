import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpc_cc
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import Options
from mpc_cc.run import dispatch
from mpc_cc.run.request import Request
from tests.api.runs import assignment
from tests.graphs import noisy_clusters

EDGES = noisy_clusters(0, 300, inside=0.6, between=0.01)
SPREAD = {"machines": 3, "search_rounds": 6}
RELEASED = Path(__file__).parent / "formats" / "released"
FORMAT_2 = Path(__file__).parent / "formats" / "checkpoints-2"
RUNS_OF_FORMAT_2 = json.loads((FORMAT_2 / "runs.json").read_text())


class Crash(Exception):
    pass


def crash_at(stage, folder):
    def count(record):
        if record.stage == stage:
            raise Crash

    options = Options(**SPREAD, checkpoint=folder)
    with pytest.raises(Crash):
        dispatch.run(Request(EDGES, options, InputOptions(), (), False, print, count))


@pytest.mark.parametrize(
    ("stage", "resumed"),
    [("search/apply", None), ("flip/apply", "search-1"), ("refine/move", "refined")],
)
def test_a_crashed_run_resumes_to_the_same_clusters(tmp_path, stage, resumed, caplog):
    whole = mpc_cc.cluster(EDGES, **SPREAD)
    crash_at(stage, tmp_path)
    again = mpc_cc.cluster(EDGES[::-1], **SPREAD, checkpoint=tmp_path)
    assert assignment(again) == assignment(whole)
    assert (again.stats["rounds"] < whole.stats["rounds"]) == bool(resumed)
    assert ("resuming" in caplog.text) == bool(resumed)
    assert (resumed or "") in caplog.text


def change_a_label(folder):
    table = pq.read_table(folder / "search-1.parquet").to_pandas()
    table.loc[7, "label"] += 1
    table.to_parquet(folder / "search-1.parquet")


def edit_manifest(**changes):
    def edit(folder):
        path = folder / "manifest.json"
        path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))

    return edit


def truncate(name):
    return lambda folder: (folder / name).write_bytes((folder / name).read_bytes()[:100])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (change_a_label, "search-1.parquet is damaged"),
        (truncate("search-1.parquet"), "it is damaged"),
        (truncate("manifest.json"), "manifest.json is damaged"),
        (edit_manifest(steps={}), "manifest.json is damaged"),
        (edit_manifest(format_version=4), "format version 4"),
        (lambda folder: (folder / "search-1.parquet").unlink(), "search-1.parquet is missing"),
        (lambda folder: (folder / "manifest.json").unlink(), "no manifest.json"),
    ],
)
def test_damage_is_detected(tmp_path, damage, message):
    crash_at("flip/apply", tmp_path)
    damage(tmp_path)
    with pytest.raises(mpc_cc.InputError, match=message):
        mpc_cc.cluster(EDGES, **SPREAD, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (EDGES[1:], {}, "other input"),
        (EDGES, {"initial": EDGES[:1]}, "other input"),
        (EDGES, {"seed": 1}, "seed= was 0, not 1"),
        (EDGES, {"machines": 2}, "machines= was 3, not 2"),
    ],
)
def test_another_runs_checkpoint_is_refused(tmp_path, edges, options, message):
    crash_at("flip/apply", tmp_path)
    with pytest.raises(mpc_cc.InputError, match=message):
        mpc_cc.cluster(edges, **{**SPREAD, "checkpoint": tmp_path, **options})


def test_epochs_take_turns_in_two_files(tmp_path):
    mpc_cc.cluster(EDGES, machines=2, checkpoint=tmp_path, refine="thorough")
    names = {path.stem for path in tmp_path.iterdir()}
    assert names == {"manifest", "search-1", "search-2", "refined-even", "refined-odd"}


def test_a_checkpoint_of_format_version_1_opens(tmp_path, caplog):
    shutil.copy(Path(__file__).parent / "formats" / "checkpoint-1.json", tmp_path / "manifest.json")
    rows = pa.table({"vertex": [0, 1, 2, 3], "label": [0, 0, 2, 2]})
    pq.write_table(rows, tmp_path / "refined-even.parquet")
    result = mpc_cc.cluster([(0, 1), (1, 2), (2, 3)], checkpoint=tmp_path, refine="off", seed=1)
    assert "resuming" in caplog.text
    assert assignment(result) == {0: 0, 1: 0, 2: 2, 3: 2}


def test_a_released_search_resumes_under_the_objective_that_it_was_made_with(tmp_path, caplog):
    folder, pairs = (
        shutil.copytree(RELEASED / "searching", tmp_path / "saved"),
        RELEASED / "pairs.csv",
    )
    expected = mpc_cc.cluster(pairs, machines=2, coverage="complete").cost
    assert expected != mpc_cc.cluster(pairs, machines=2).cost
    for step in ("search-1", "refined-odd"):
        assert mpc_cc.cluster(pairs, machines=2, checkpoint=folder).cost == expected
        assert f"{step}.parquet" in caplog.text


def test_a_released_run_that_had_finished_gives_its_own_clusters(tmp_path):
    folder = shutil.copytree(RELEASED / "finished", tmp_path / "saved")
    options = {"unweighted": True, "missing": 0.4, "machines": 2, "checkpoint": folder}
    result = mpc_cc.cluster(RELEASED / "pairs.csv", **options)
    assert assignment(result) == dict(pd.read_csv(RELEASED / "finished.csv").values)
    assert not any(record["stage"].startswith("refine") for record in result.stats["trace"])


@pytest.mark.parametrize("state", ["searching", "finished"])
@pytest.mark.parametrize("name", RUNS_OF_FORMAT_2)
def test_a_released_checkpoint_of_format_2_ends_as_its_run_did(
    name, state, tmp_path, monkeypatch, caplog
):
    run, folder = RUNS_OF_FORMAT_2[name], shutil.copytree(FORMAT_2 / name / state, tmp_path / "at")
    monkeypatch.chdir(FORMAT_2)
    for _ in range(2):  # What this release has added to it must open too.
        caplog.clear()
        result = mpc_cc.cluster(run["edges"], **run["options"], checkpoint=folder)
        assert "resuming" in caplog.text
        assert result.stats["objective"]["coverage"] == run["coverage"]
        assert result.cost == run["cost"]
    if state == "finished":
        assert assignment(result) == dict(enumerate(run["cluster_ids"]))


def test_a_checkpoint_under_other_labels_is_refused(tmp_path):
    mpc_cc.cluster(EDGES, checkpoint=tmp_path)
    labels = pd.DataFrame({"src": [0], "dst": [1], "match": ["yes"]})
    with pytest.raises(mpc_cc.InputError, match="other labels"):
        mpc_cc.cluster(EDGES, checkpoint=tmp_path, labels=labels)
