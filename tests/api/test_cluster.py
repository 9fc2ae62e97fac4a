import doctest
import json
import signal
from typing import get_args

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import mpc_cc
from benchmarks.pace import instances
from mpc_cc.api import call
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import Algorithm, Options
from mpc_cc.run import dispatch
from mpc_cc.run.evaluation import compare
from mpc_cc.run.request import Request
from tests.api.runs import assignment, frame, labels
from tests.graphs import noisy_clusters, random_scores
from tests.oracles import as_sets, disagreements, optimum, pair_values, random_edges

TWO_TRIANGLES = np.array([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)])


def test_the_docstrings_example_holds():
    assert doctest.testmod(call) == (0, 1)


@pytest.mark.parametrize("algorithm", get_args(Algorithm))
def test_every_algorithm_separates_two_triangles(algorithm):
    result = mpc_cc.cluster(TWO_TRIANGLES, algorithm=algorithm)
    assert (labels(result).tolist(), result.cost) == ([0, 0, 0, 3, 3, 3], 1)
    assert json.loads(json.dumps(result.stats, allow_nan=False)) == result.stats
    assert [result.stats[key] for key in ("vertices", "edges", "clusters")] == [6, 7, 2]


@pytest.mark.parametrize("algorithm", get_args(Algorithm))
@pytest.mark.parametrize("size", [0, 3])
def test_a_graph_without_edges_is_valid(algorithm, size):
    result = mpc_cc.cluster(np.arange(size).repeat(2).reshape(-1, 2), algorithm=algorithm)
    assert (labels(result).tolist(), result.cost) == (list(range(size)), 0)


@pytest.mark.parametrize("size", [0, 2])
def test_machines_may_outnumber_vertices(size):
    result = mpc_cc.cluster(TWO_TRIANGLES[: size // 2], machines=5, certify=True, review=True)
    assert (labels(result).tolist(), result.cost, result.lower_bound) == ([0] * size, 0, 0)


@pytest.mark.parametrize(
    "make",
    [
        lambda edges: edges.tolist(),
        lambda edges: pd.DataFrame(edges, columns=["source", "target"]),
        lambda edges: pa.table({"src": edges[:, 0], "dst": edges[:, 1]}),
        lambda edges: nx.Graph(edges.tolist()),
        lambda edges: scipy.sparse.coo_array((np.ones(7), tuple(edges.T)), shape=(6, 6)),
    ],
)
def test_every_kind_of_input_gives_the_same_frame(make):
    found = mpc_cc.cluster(make(TWO_TRIANGLES)).to_pandas()
    assert found.to_dict("list") == {"id": [0, 1, 2, 3, 4, 5], "cluster_id": [0, 0, 0, 3, 3, 3]}


def test_a_networkx_graph_keeps_its_own_nodes_isolated_ones_too():
    graph = nx.Graph([((0, 0), (0, 1))])
    graph.add_node((9, 9))
    found = mpc_cc.cluster(graph).to_pandas()
    assert dict(found.to_numpy().tolist()) == {(0, 0): (0, 0), (0, 1): (0, 0), (9, 9): (9, 9)}


@pytest.mark.parametrize("seed", range(8))
def test_scored_and_signed_graphs_reach_the_optimum_above_a_valid_bound(seed):
    edges = random_edges(seed, 8, 0.7)
    weights = np.random.default_rng(seed).integers(-12, 13, len(edges)) / 4
    table = frame(edges, 8, weights)
    result = mpc_cc.cluster(table, threshold=0, missing=-1, certify=True)
    assert (
        result.lower_bound <= result.cost == pytest.approx(optimum(pair_values(8, edges, weights)))
    )


def test_row_order_direction_and_repeats_change_nothing():
    edges = noisy_clusters(0, 300, inside=0.6)
    table = frame(edges, 300, random_scores(0, len(edges))).astype({"src": str, "dst": str})
    table[["src", "dst"]] = "v" + table[["src", "dst"]]
    weaker = table.assign(score=table["score"] / 2)
    mixed = pd.concat([table.rename(columns={"src": "dst", "dst": "src"}), weaker])
    for machines in (1, 3):
        expected = assignment(mpc_cc.cluster(table, machines=machines))
        shuffled = mixed.sample(frac=1, random_state=machines)
        assert assignment(mpc_cc.cluster(shuffled, machines=machines)) == expected


def test_a_chain_of_weak_links_makes_no_giant_cluster():
    groups = np.arange(200).reshape(-1, 4)
    strong = [(u, v, 0.95) for group in groups for u in group for v in group if u < v]
    weak = [(last, last + 1, 0.55) for last in groups[:-1, -1]]
    result = mpc_cc.cluster(pd.DataFrame(strong + weak, columns=["src", "dst", "score"]))
    assert as_sets(labels(result)) == set(map(frozenset, groups))


def test_a_missing_score_near_the_threshold_lets_a_sparse_entity_stay_whole():
    path = frame([(v, v + 1) for v in range(5)], 6, np.full(5, 0.9))
    assert mpc_cc.cluster(path, missing=0).stats["clusters"] == 3
    assert mpc_cc.cluster(path, missing=0.49).stats["clusters"] == 1


def test_splink_records_from_different_sources_stay_apart():
    columns = ["source_dataset_l", "unique_id_l", "source_dataset_r", "unique_id_r"]
    rows = [("a", 1, "b", 2, 0.9), ("a", 2, "b", 1, 0.1)]
    found = mpc_cc.cluster(pd.DataFrame(rows, columns=[*columns, "match_probability"])).to_pandas()
    assert found.pop("cluster_key").tolist() == ["a-__-1", "a-__-2", "b-__-1", "a-__-1"]
    assert list(found) == ["id", "source_dataset", "cluster_id", "cluster_id_source_dataset"]
    expected = [[1, "a", 1, "a"], [2, "a", 2, "a"], [1, "b", 1, "b"], [2, "b", 1, "a"]]
    assert found.to_numpy().tolist() == expected


@pytest.mark.parametrize("algorithm", ["flip", "pivot", "sequential"])
@pytest.mark.parametrize("refine", ["off", "standard"])
def test_a_rerun_from_the_last_result_changes_only_what_gains(algorithm, refine, caplog):
    edges = noisy_clusters(3, inside=0.6)
    before = mpc_cc.cluster(frame(edges, 60), refine="thorough")
    initial = pd.concat([before.to_pandas(), pd.DataFrame({"id": [999], "cluster_id": [999]})])
    grown = frame([*edges, (60, 61)], 62)
    after = mpc_cc.cluster(grown, initial=initial, algorithm=algorithm, refine=refine, seed=5)
    assert assignment(after) == {**assignment(before), 60: 60, 61: 60}
    assert "1 ids of initial= are not in the graph" in caplog.text


@pytest.mark.parametrize("machines", [1, 3])
def test_a_time_limit_of_zero_still_gives_a_clustering_at_its_true_cost(machines):
    edges = noisy_clusters(0)
    result = mpc_cc.cluster(frame(edges, 60), time_limit=0, machines=machines, certify=True)
    assert (
        result.lower_bound <= result.cost == disagreements(pair_values(60, edges), labels(result))
    )
    assert not any(record["stage"].startswith("search") for record in result.stats["trace"])


@pytest.mark.parametrize("stage", ["search/choose", "refine/move"])
def test_ctrl_c_ends_a_long_run_with_the_best_so_far(stage):
    def interrupt(record):
        if record.stage == stage and not notices:
            signal.raise_signal(signal.SIGINT)

    edges, notices = noisy_clusters(0), []

    def notify(text):
        notices.extend([text] * text.startswith("stopping"))

    options, handler = Options(time_limit=3600), signal.getsignal(signal.SIGINT)
    stats, tables = dispatch.run(
        Request(frame(edges, 60), options, InputOptions(), (), False, notify, interrupt)
    )
    found = tables.to_arrow("assignment")["cluster_id"].to_numpy()
    assert stats["interrupted"]
    assert stats["cost"] == disagreements(pair_values(60, edges), found) < len(edges)
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_does_the_same_beside_a_spark_session(spark):
    assert signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    test_ctrl_c_ends_a_long_run_with_the_best_so_far("search/choose")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "louvain"}, "algorithm= must be one of"),
        ({"machines": 0}, "machines= must be a whole number"),
        ({"time_limit": float("nan")}, "time_limit= must be a number"),
        ({"machine_memory": "lots"}, "a size such as 256MB"),
        ({"algorithm": "streaming", "engine": "spark"}, "embedded engine only"),
        ({"algorithm": "sublinear"}, "the input has scores"),
        ({"algorithm": "streaming"}, "the input has scores"),
        ({"algorithm": "sublinear", "review": True}, "never holds the graph"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mpc_cc.InputError, match=message):
        mpc_cc.cluster(frame(TWO_TRIANGLES, 6, np.ones(7)), **options)


def test_an_unknown_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match="is it 'threshold'"):
        mpc_cc.cluster(TWO_TRIANGLES, treshold=0.7)


def test_a_result_replaces_no_input_but_the_initial_clustering(tmp_path):
    texts = {"pairs": "src,dst\n1,2\n", "people": "id,name\n1,A\n2,B\n", "old": "id,cluster\n1,1\n"}
    paths = {name: tmp_path / f"{name}.csv" for name in texts}
    for name, path in paths.items():
        path.write_text(texts[name])
    result = mpc_cc.cluster(paths["pairs"], vertices=paths["people"], initial=paths["old"])
    for name, table in [("pairs", None), ("people", "deduplicated"), ("old", "annotated")]:
        with pytest.raises(mpc_cc.InputError, match="would replace the input"):
            result.write(paths[name], table)
        assert paths[name].read_text() == texts[name]
    paths["pairs"].unlink()
    result.write(paths["old"])
    assert paths["old"].read_text() == "id,cluster_id\n1,1\n2,1\n"


def test_the_reading_is_logged_once_as_information_and_kept_in_the_stats(caplog):
    caplog.set_level("INFO", "mpc_cc")
    stats = mpc_cc.cluster(np.eye(3).repeat(2, axis=0), vectors=True).stats
    said = [(each.levelname, each.message) for each in caplog.records if "read " in each.message]
    assert said == [("INFO", stats["reading"]["summary"])]
    assert stats["reading"]["summary"].startswith("read 6 vectors")


def test_a_result_shows_itself_and_its_counters(tmp_path):
    result = mpc_cc.cluster(TWO_TRIANGLES, certify=True)
    assert repr(result) == "Result(vertices=6, clusters=2, cost=1, lower_bound=1)"
    assert "proven optimal" in result._repr_html_()
    assert result.counters().index[-1] == result.stats["rounds"]
    assert result.counters()["peak_machine_bytes"].max() <= result.stats["peak_machine_bytes"]
    assert result.plot("cost_by_round").axes[0].lines
    result.write_report(tmp_path / "report.html")
    assert "proven optimal" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("name", "least"), [("geo_settlements", 0.956), ("affiliations", 0.65)])
def test_labelled_records_are_deduplicated(data, name, least):
    found = mpc_cc.cluster(data / "pairs" / name / "pairs.csv.gz").to_arrow()
    assert compare(found, data / "pairs" / name / "truth.csv", print)["f1"] >= least


def test_the_defaults_reach_nearly_every_proven_optimum(data):
    solved = [instance for instance in instances(data, "exact") if instance.optimal]
    excess = [mpc_cc.cluster(instance.path).cost - instance.reference for instance in solved]
    assert min(excess) == 0
    assert excess.count(0) >= 0.95 * len(solved)
