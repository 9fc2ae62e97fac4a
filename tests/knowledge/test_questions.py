import csv
import itertools
import json

import numpy as np
import pandas as pd
import pytest

import mpc_cc
from benchmarks import answers
from mpc_cc.cli.main import main
from mpc_cc.knowledge import sample
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.thresholds import at_threshold
from tests.api.runs import assignment, labels


def clique(members, score=0.9):
    return [(u, v, score) for u, v in itertools.combinations(members, 2)]


def frame(rows):
    return pd.DataFrame(rows, columns=["src", "dst", "score"])


def asked(pairs, **options):
    return mpc_cc.cluster(pairs, questions=True, **options).to_pandas("questions")


def siblings(entities=80, seed=0):
    """Entities of three records, in twos that score about 0.65: only above 0.7 do they part."""
    rng, truth = np.random.default_rng(seed), np.arange(3 * entities) // 3
    rows = [
        (u, v, rng.uniform(0.8, 1) if truth[u] == truth[v] else rng.uniform(0.6, 0.7))
        for first in range(0, len(truth), 6)
        for u, v in itertools.combinations(range(first, first + 6), 2)
    ]
    return frame(rows), truth


def answered(form, truth):
    return form.assign(match=truth[form["src"]] == truth[form["dst"]])


def test_the_largest_merge_comes_first_and_shows_central_records():
    hubs = [(hub, leaf, 1.0) for hub, leaves in (("a", "bcde"), ("v", "wxyz")) for leaf in leaves]
    rows = (
        clique("abcde") + clique("vwxyz") + hubs + clique("mn") + [("e", "z", 0.8), ("n", "d", 0.8)]
    )
    first = asked(frame(rows), coverage="complete").iloc[0]
    assert list(first.index[:3]) == ["src", "dst", "match"] and pd.isna(first["match"])
    assert first.drop(["match", "score"]).to_dict() == {
        **{"src": "a", "dst": "v", "about": "merge", "now": "apart"},
        **{"src_records": 5, "dst_records": 5, "pairs_at_stake": 25},
    }


def test_no_question_is_settled_by_earlier_answers_or_by_sources():
    pairs, truth = siblings(12)
    records = pd.DataFrame({"id": np.arange(36), "shop": np.arange(36) % 3})
    forms = []
    for _ in range(4):
        form = asked(pairs, labels=forms, vertices=records, one_per="shop")
        assert len(form) and (form["src"] % 3 != form["dst"] % 3).all()
        groups = np.arange(36)
        given = pd.concat([answered(form[:0], truth), *forms])
        for u, v in given.query("match")[["src", "dst"]].to_numpy():
            groups[groups == groups[v]] = groups[u]
        known = {frozenset(pair) for pair in groups[given[["src", "dst"]].to_numpy()].tolist()}
        new = [frozenset(pair) for pair in groups[form[["src", "dst"]].to_numpy()].tolist()]
        assert all(len(pair) == 2 and pair not in known for pair in new)
        assert len(set(new)) == len(new)
        forms.append(answered(form[:5], truth))


@pytest.mark.parametrize("wrong", [[], [2, 11]])
def test_twenty_answers_find_the_threshold_even_if_some_are_wrong(wrong, caplog):
    pairs, truth = siblings()
    pairs = pairs.rename(columns={"score": "match_probability"})
    form = answered(asked(pairs).head(20), truth)
    form.loc[wrong, "match"] = ~form.loc[wrong, "match"]
    result = mpc_cc.cluster(pairs, labels=form, threshold="auto")
    chosen = result.stats["objective"]["threshold"]
    assert 0.66 < chosen < 0.88 and result.stats["threshold_fit"]["answers"] == 20
    assert f"chose {chosen:g}" in caplog.text and "of 20 answers" in caplog.text
    assert np.mean(labels(result) == truth * 3) > 0.9
    assert assignment(mpc_cc.cluster(pairs, labels=form, threshold=chosen)) == assignment(result)


def loose(entities=60):
    """Entities of two threes. The margins favour the threes, whose records are near copies."""
    rng, truth = np.random.default_rng(0), np.arange(6 * entities) // 6
    rows = [
        (u, v, rng.uniform(0.97, 1) if u // 3 == v // 3 else rng.uniform(0.45, 0.6))
        for first in range(0, len(truth), 6)
        for u, v in itertools.combinations(range(first, first + 6), 2)
    ]
    rows += [(u, (u + 6) % len(truth), rng.uniform(0.3, 0.4)) for u in range(len(truth))]
    return frame(rows), truth


@pytest.mark.parametrize("way", ["auto", "forms alone", "three columns", "distances"])
def test_twenty_answers_find_the_level_though_one_is_wrong(way):
    (pairs, truth), options = loose(), {"threshold": "auto"} if way == "auto" else {}
    if way == "distances":
        pairs, options = pairs.assign(score=50 * (1 - pairs["score"])), {"distance": "score"}
    result, forms = mpc_cc.cluster(pairs, questions=True, **options), []
    assert result.stats["clusters"] == 120
    for done in range(2):
        form = answered(result.to_pandas("questions").head(10), truth)
        assert done or {*form["about"]} == {"level"}
        form.loc[3, "match"] ^= done == 0
        forms.append(form[["src", "dst", "match"]] if way == "three columns" else form)
        result = mpc_cc.cluster(pairs, labels=forms, questions=True, **options)
    assert np.mean(labels(result) == truth * 6) > 0.9
    fit, ladder = result.stats["threshold_fit"], result.to_pandas("ladder")
    assert ladder["labels_right"][[fit["level"], fit["default_level"]]].tolist() == [
        fit["agreeing"],
        fit["agreeing_by_default"],
    ]
    assert ladder["labels_right"][0] == pd.concat(forms)["match"].sum()  # The graph is connected.
    assert ladder["chosen"][fit["level"]] and fit["level"] == result.stats["objective"]["level"]


def test_further_noes_inside_one_false_cluster_do_not_move_the_level():
    rng, pairs = np.random.default_rng(0), np.arange(600).reshape(-1, 2).tolist()
    rows = [(u, v, rng.uniform(0.9, 1)) for u, v in pairs] + clique(range(600, 620), 1.0)
    rows += [(u, v, rng.uniform(0.3, 0.6)) for u, v in rng.integers(0, 600, (3000, 2)) if u < v - 1]

    def level(noes):
        given = [(u, v, "yes") for u, v in pairs[:6]] + [(600, 601 + v, "no") for v in range(noes)]
        result = mpc_cc.cluster(frame(rows), labels=given, threshold="auto")
        return result.stats["objective"]["level"]

    assert level(19) == level(1)


def test_neither_corrections_nor_a_level_that_was_set_are_fitted():
    pairs, truth = loose()
    corrections = [(first, first + 3, "yes") for first in range(0, 120, 6)]
    assert mpc_cc.cluster(pairs, labels=corrections).stats["clusters"] == 100
    assert mpc_cc.cluster(pairs, labels=corrections, threshold="auto").stats["clusters"] <= 60
    form = answered(asked(pairs).head(20), truth)
    result = mpc_cc.cluster(pairs, labels=form, level=25, questions=True)
    assert result.stats["objective"]["level"] == 25
    assert "level" not in {*result.to_pandas("questions")["about"]}


@pytest.mark.parametrize("options", [{}, {"threshold": 0.7}, {"coverage": "blocked"}])
def test_each_question_shows_its_pairs_score_and_an_unsure_one_is_not_asked_again(options):
    pairs, truth = loose(10)
    form = asked(pairs, machines=3, **options)
    scores = {frozenset(row[:2]): row[2] for row in pairs.itertuples(index=False)}
    ends = list(map(frozenset, form[["src", "dst"]].to_numpy().tolist()))
    assert form["score"].tolist() == pytest.approx(
        [scores.get(pair, np.nan) for pair in ends], abs=1e-5, nan_ok=True
    )
    given = (
        answered(form[:6], truth)
        .assign(match=lambda own: [own["match"][0], *["unsure"] * 5])
        .astype({"match": str})
    )
    later = asked(pairs, labels=given, **options)[["src", "dst"]].to_numpy().tolist()
    assert not {*ends[:6]} & {*map(frozenset, later)}


def test_a_large_merge_is_asked_about_twice_with_other_records():
    bridges = [(u, u + 8, 0.8) for u in range(8)] + [(20, 21, 0.1)]
    form = asked(frame(clique(range(8)) + clique(range(8, 16)) + bridges), level=20)
    assert form["pairs_at_stake"][:2].tolist() == [64, 64]
    assert len({*form["src"][:2], *form["dst"][:2]}) == 4


def test_distances_are_fitted_from_a_threshold_that_is_given():
    pairs, truth = siblings()
    pairs = pairs.assign(gap=100 * (1 - pairs.pop("score")))
    options = {"distance": "gap", "threshold": 50, "fit_threshold": True}
    form = answered(asked(pairs, **options).head(20), truth)
    assert 12 < mpc_cc.cluster(pairs, labels=form, **options).stats["objective"]["threshold"] < 34


@pytest.mark.parametrize("given", [None, [(0, 3, "no")], [(0, 3, "no"), (6, 9, "no")]])
def test_thin_evidence_leaves_the_default(given, caplog):
    result = mpc_cc.cluster(siblings()[0], labels=given, threshold="auto", coverage="complete")
    assert result.stats["objective"]["threshold"] == 0.5
    assert "stays at 0.5" in caplog.text


@pytest.mark.parametrize(
    "options", [{}, {"coverage": "blocked"}, {"coverage": "nearest"}, {"missing": 0.2}]
)
@pytest.mark.parametrize("meaning", ["score", "distance"])
def test_a_rung_has_the_objective_of_a_run_at_its_threshold(options, meaning):
    if meaning == "distance" and "missing" in options:
        options = {"missing": 1.7}
    runs = (
        mpc_cc.cluster(siblings(4)[0], threshold=t, **options, **{meaning: "score"})
        for t in (0.7, 0.8)
    )
    first, second = (Objective(**run.stats["objective"]) for run in runs)
    scores = np.linspace(0, 1, 11)
    assert at_threshold(first, 0.8).affinity(scores) == pytest.approx(
        second.affinity(scores), abs=1
    )


def test_a_large_graph_is_sampled_alike_on_any_number_of_machines(monkeypatch):
    monkeypatch.setattr(sample, "MOST_ARCS", 1200)
    options = {"coverage": "complete"}
    pairs, truth = siblings(400)
    big = clique(range(2000, 2014)) + clique(range(2014, 2028)) + [(2000, 2015, 0.9)]
    pairs, truth = pd.concat([pairs, frame(big)]), np.append(truth, np.full(900, -1))
    forms = [asked(pairs, refine="off", machines=machines, **options) for machines in (1, 5)]
    pd.testing.assert_frame_equal(*forms)
    assert 196 in forms[0]["pairs_at_stake"][:20].to_list()
    given = answered(forms[0].head(20), truth)
    result = mpc_cc.cluster(pairs, labels=given, threshold="auto", machines=3, **options)
    assert 0.66 < result.stats["objective"]["threshold"] < 0.88


def test_the_level_of_a_large_graph_is_found_alike_on_any_number_of_machines(monkeypatch):
    monkeypatch.setattr(sample, "MOST_ARCS", 8000)
    monkeypatch.setattr("mpc_cc.objective.ladder.sampling.MOST_LOAD", 12_000)
    pairs, truth = loose(1000)
    forms = [asked(pairs, refine="off", machines=machines) for machines in (1, 4)]
    pd.testing.assert_frame_equal(*forms)
    result = mpc_cc.cluster(pairs, labels=answered(forms[0].head(20), truth), machines=3)
    assert result.stats["ladder"]["sampled_share"] < 0.2
    assert np.mean(labels(result) == truth * 6) > 0.9


@pytest.mark.parametrize("edges", [[(1, 2), (2, 3), (1, 3), (3, 4)], [(1, 1)], [(1, 2)]])
def test_edges_without_scores_get_questions_but_no_threshold(edges):
    form = asked(edges, machines=2)
    assert bool(len(form)) == (edges != [(1, 1)]) and "threshold" not in form["about"].to_list()
    with pytest.raises(mpc_cc.InputError, match="needs pairs with scores"):
        mpc_cc.cluster(edges, threshold="auto")


def test_the_file_is_safe_to_open_and_reads_back_as_labels(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    left, right = ["=1+1", "b", "c"], ["'=2", "y", "z"]
    hubs = [(side[0], other, 1.0) for side in (left, right) for other in side[1:]]
    frame(clique(left) + clique(right) + hubs + [("c", "z", 0.9)]).to_csv("pairs.csv", index=False)
    names = ["@SUM(A1)", "", "", 'two\nlines, "quoted"', "", ""]
    pd.DataFrame({"id": left + right, "name": names, "records": 7}).to_csv(
        "people.csv", index=False
    )
    command = ["cluster", "pairs.csv", "--vertices", "people.csv", "-o", "out.csv"]
    assert main([*command, "--questions", "form.csv", "--machines", "2"]) == 0
    with open("form.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    shown = ("src", "dst", "src_name", "dst_name", "src_records", "src_records_")
    assert [rows[0][name] for name in shown] == ["''=2", "'=1+1", names[3], "'@SUM(A1)", "3", "7"]
    rows[0]["match"] = "Yes"
    pd.DataFrame(rows).to_csv("form.csv", index=False)
    assert main([*command, "--labels", "form.csv", "--threshold", "auto", "--stats", "s.json"]) == 0
    assert json.loads((tmp_path / "s.json").read_text())["clusters"] == 1
    assert main([*command, "--labels", "form.csv", "--questions", "form.csv"]) == 2
    assert "would replace the input" in capfd.readouterr().err
    with pytest.raises(mpc_cc.InputError, match="would replace the input"):
        mpc_cc.cluster("pairs.csv", labels="form.csv", questions="form.csv")
    mpc_cc.cluster("pairs.csv", labels="form.csv", questions=tmp_path / "next.csv")
    assert (tmp_path / "next.csv").read_text().startswith("src,dst,match,")


def test_sixty_answers_mend_a_list_of_nearest_neighbours(data):
    labelled = answers.read(data / "pairs" / "patstat_knn")
    first = labelled.cluster(questions=True)
    assert labelled.f1(labelled.clusters(answers.reviewed(labelled, first, 3, 20, 0))) > 0.85
