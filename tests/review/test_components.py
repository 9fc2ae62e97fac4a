import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mpc_cc.cli.main import main
from mpc_cc.review.components import components
from tests.graphs import clustering_of, load, random_scores, with_hub
from tests.oracles import as_sets, random_edges

PATH = np.column_stack([np.arange(299), np.arange(1, 300)])


@pytest.mark.parametrize("machines", [1, 5])
@pytest.mark.parametrize("edges", [random_edges(0, 200, 0.012), PATH, with_hub(0)])
def test_against_scipy(edges, machines):
    size, scores = edges.max() + 1, random_scores(0, len(edges))
    graph, labels = load(edges, machines, scores), np.arange(size) // 50
    above = edges[scores >= 0.5]
    matrix = coo_array((np.ones(len(above)), tuple(above.T)), shape=(size, size))
    groups = as_sets(connected_components(matrix, directed=False)[1])
    split = sum(len(set(labels[list(group)])) > 1 for group in groups)
    expected = (len(groups), max(map(len, groups)), split)
    assert components(graph, clustering_of(graph, labels)) == expected


@pytest.mark.parametrize(("flag", "wanted"), [("--stats", False), ("--report", True)])
def test_only_a_report_spends_rounds_on_components(flag, wanted, tmp_path, capsys):
    (pairs := tmp_path / "pairs.csv").write_text("src,dst\n1,2\n2,3\n4,5\n")
    assert main(["cluster", str(pairs), "--machines", "2", flag, str(tmp_path / "page")]) == 0
    assert ("components would give 2 clusters" in capsys.readouterr().err) == wanted
