import numpy as np
import pytest

from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.review.assignment import assignment
from tests.graphs import clustering_of, load

TRIANGLES = np.array([[0, 1], [1, 2], [0, 2], [2, 3], [3, 4], [4, 5], [3, 5]])


@pytest.fixture
def settled():
    graph = load(TRIANGLES, machines=2)
    clustering = clustering_of(graph, np.array([0, 0, 0, 1, 1, 1]))
    assert assignment(graph, clustering)[1] == {3: 2}
    return graph, clustering


def test_a_cost_that_the_labels_do_not_have_is_refused(settled):
    graph, clustering = settled
    with pytest.raises(OSError, match="their cost is not the reported one"):
        assignment(graph, Clustering(clustering.views, clustering.cost - 1))


@pytest.mark.parametrize(("row", "fault"), [(0, "do not match their members"), (-1, "disagree")])
def test_a_label_from_another_run_is_refused(settled, row, fault):
    """The first row is a machine's own vertex, and the last is a ghost."""
    graph, clustering = settled
    graph.engine.values(clustering.views)[0].labels[row] = 5
    with pytest.raises(OSError, match=fault):
        assignment(graph, clustering)
