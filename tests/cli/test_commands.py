import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from mpc_cc.cli.main import main
from tests.graphs import noisy_clusters, random_scores, with_hub
from tests.oracles import disagreements, pair_values

STATS_KEYS = {
    *("format_version", "engine", "options", "vertices", "edges", "clusters", "largest_cluster"),
    *("cost", "lower_bound", "rounds", "machines", "peak_machine_bytes", "trace"),
    *("queries", "passes", "stored_words"),
}


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a command in an empty folder that holds edges.csv, and gives its stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text("src,dst\nb,a\nb,c\na,c\nc,d\nd,e\n007,7\n")

    def run(line, status=0):
        assert main(line.split()) == status
        return capfd.readouterr()

    return run


def test_clusters_go_to_stdout_and_the_summary_to_stderr(run):
    out, err = run("cluster edges.csv --certify")
    assert out == "id,cluster_id\n007,007\n7,007\na,a\nb,a\nc,a\nd,d\ne,d\n"
    assert "7 records and 6 pairs in 3 clusters" in err
    assert "cost 1, which is optimal" in err
    assert run("cluster edges.csv --quiet -o out.parquet") == ("", "")
    assert pq.read_table("out.parquet")["cluster_id"].to_pylist()[-3:] == ["a", "d", "d"]


@pytest.mark.parametrize("algorithm", ["flip", "sequential", "sublinear", "streaming"])
def test_stats_hold_the_interfaces_keys_and_make_a_report(run, algorithm):
    run(f"cluster edges.csv --algorithm {algorithm} --stats stats.json")
    stats = json.loads(Path("stats.json").read_text())
    assert stats.keys() >= STATS_KEYS
    assert (stats["format_version"], stats["cost"], stats["largest_cluster"]) == (1, 1, 3)
    assert (stats["queries"] is not None) == (algorithm == "sublinear")
    assert (stats["passes"] == 1) == (algorithm == "streaming")
    if algorithm in ("flip", "streaming"):
        text = " ".join(re.sub(r"<[^>]*>", " ", run("report stats.json").out).split())
        assert "edges.csv" in text and "Records in the largest 3 " in text


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("hub", [False, True])
def test_edits_turn_the_graph_into_its_clusters(run, hub, machines):
    size, edges = (1500, with_hub(0)) if hub else (60, noisy_clusters(0))
    np.savetxt("graph.gr", edges + 1, "%d", header=f"p cep {size} {len(edges)}", comments="")
    run(f"cluster graph.gr --machines {machines} -o out.csv")
    labels = np.loadtxt("out.csv", int, delimiter=",", skiprows=1)[:, 1]
    lines = run(f"cluster graph.gr --machines {machines} --output-format edits").out.splitlines()
    wrong = (pair_values(size, edges) > 0) != (labels[:, None] == labels)
    assert sorted(lines) == sorted(f"{u + 1} {v + 1}" for u, v in np.argwhere(np.triu(wrong, 1)))


@pytest.mark.parametrize("seed", range(4))
def test_cost_follows_the_definition(run, seed):
    edges, labels = noisy_clusters(seed), np.random.default_rng(seed).integers(0, 9, 60)
    scores = random_scores(seed, len(edges)) + 0.001  # A tie would attract.
    scores = scores.clip(max=1)
    np.savetxt("pairs.csv", np.c_[edges, scores], "%d,%d,%g", header="src,dst,score", comments="")
    np.savetxt(
        "given.csv", np.c_[np.arange(60), labels], "%d,c%d", header="id,cluster_id", comments=""
    )
    values, together = pair_values(60, edges, 2 * scores - 1), labels[:, None] == labels
    found = json.loads(run("cost pairs.csv given.csv --coverage complete").out)
    assert found["cost"] == pytest.approx(disagreements(values, labels))
    assert found["cut_edges"] == ((values > 0) & ~together).sum() / 2
    assert found["missing_edges"] == np.triu((values <= 0) & together, 1).sum()
    plain = json.loads(run("cost pairs.csv given.csv --unweighted").out)
    assert plain["cost"] == disagreements(pair_values(60, edges), labels)


def test_truth_gives_pairwise_precision_and_recall(run):
    run("cluster edges.csv -o out.csv")
    Path("truth.csv").write_text("id,entity\na,1\nb,1\nc,2\nd,2\ne,2\n7,3\n007,4\nunpaired,1\n")
    found = json.loads(run("cost edges.csv out.csv --truth truth.csv").out)
    assert [found[key] for key in ("precision", "recall", "f1")] == [2 / 5, 2 / 6, 4 / 11]


@pytest.fixture
def piped():
    """Gives the name of a pipe that holds a text, as a shell's <(...) does."""
    ends = []

    def piped(text):
        read_end, write_end = os.pipe()
        os.write(write_end, text.encode())
        os.close(write_end)
        ends.append(read_end)
        return f"/dev/fd/{read_end}"

    yield piped
    for end in ends:
        os.close(end)


def test_cost_reads_the_clusters_once_so_they_may_come_from_a_pipe(run, piped):
    Path("numbers.csv").write_text("src,dst\n1,2\n")
    Path("truth.csv").write_text("id,entity\n1,a\n2,a\nx,b\n")
    clusters = piped("id,cluster_id\nx,1\n1,1\n2,1\n2,1\n")
    out, err = run(f"cost numbers.csv {clusters} --truth truth.csv --quiet")
    found = json.loads(out)
    assert [found[key] for key in ("cost", "vertices", "precision")] == [2, 3, 1 / 3]
    assert err == ""


def test_cost_refuses_to_read_a_pipe_twice(run, piped):
    run("cluster edges.csv -o out.csv")
    truth = piped("src,dst,match\na,b,yes\n")
    assert "cannot come from a pipe" in run(f"cost edges.csv out.csv --truth {truth}", 2).err
    assert "only once" in run("cost - out.csv --truth -", 2).err


def test_cost_refuses_a_clustering_that_lacks_vertices(run):
    Path("some.csv").write_text("id,cluster_id\na,a\nb,a\n")
    assert "some.csv: 5 ids have no cluster, such as '007'" in run("cost edges.csv some.csv", 2).err


def test_generated_graphs_come_with_their_truth(run):
    run("generate grid -o grid.csv --truth by_y.csv")
    assert json.loads(run("cost grid.csv by_y.csv").out)["cost"] == 1050
    run("generate planted --vertices 200 -o planted.parquet --truth truth.csv")
    run("cluster planted.parquet -o out.csv")
    assert json.loads(run("cost planted.parquet out.csv --truth truth.csv").out)["f1"] == 1
    run("generate power-law --vertices 500 --edges 100 -o sparse.csv")
    assert "500 records" in run("cluster sparse.csv").err
    assert "--inside must be from 0 to 1" in run("generate planted --inside 2", 2).err


def test_review_files_keep_formulas_as_text(run):
    Path("risky.csv").write_text("src,dst\n=1+1,x\n")
    out = run("cluster risky.csv --review-records records.csv --review-clusters clusters.csv").out
    assert out == "id,cluster_id\n=1+1,=1+1\nx,=1+1\n"
    assert Path("records.csv").read_text().splitlines()[1] == "'=1+1,'=1+1,,1,"
    assert Path("clusters.csv").read_text().splitlines()[1] == "'=1+1,2,1,0,0,0,1"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.csv", None, "absent.csv"),
        ("empty.csv", b"", "empty"),
        ("cut.csv.gz", gzip.compress(b"1,2\n" * 9999)[:40], "cut.csv.gz"),
        ("cut.gr", b"p cep 3 2\n1 2\n", "cut.gr"),
        ("ragged.csv", b"src,dst\n1,2\n3\n", "line 3"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_earlier_output(run, name, content, message):
    if content is not None:
        Path(name).write_bytes(content)
    Path("out.csv").write_text("earlier")
    before = sorted(Path().iterdir())
    assert message in run(f"cluster {name} -o out.csv --stats stats.json", 2).err
    assert (Path("out.csv").read_text(), sorted(Path().iterdir())) == ("earlier", before)


def test_a_sampling_algorithm_refuses_the_ladder_by_name(run):
    assert (
        "used with --ladder" in run("cluster edges.csv --algorithm streaming --ladder l.csv", 2).err
    )


def test_an_output_may_replace_the_initial_clustering_but_not_the_edges(run):
    run("cluster edges.csv -o out.csv")
    run("cluster edges.csv -o out.csv --initial out.csv")
    run("cluster edges.csv -o out.csv --initial out.csv --output-format edits", 2)
    assert "would replace the input" in run("cluster edges.csv -o edges.csv", 2).err
    assert (
        "would replace the input"
        in run("cluster edges.csv --initial out.csv --stats out.csv", 2).err
    )


def test_a_pipe_is_clustered_with_no_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "mpc_cc", "cluster", "-"]
    done = subprocess.run(command, input="1 2\n", text=True, capture_output=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout == "id,cluster_id\n1,1\n2,1\n"
    assert "numba" in imported
    assert not imported & {"pandas", "pyspark", "matplotlib"}
