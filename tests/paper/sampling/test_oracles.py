from types import SimpleNamespace

import numpy as np
import pytest

from mpc_cc.errors import InputError
from mpc_cc.paper.sampling.oracles import CheckedOracle
from mpc_cc.paper.sampling.queries import sample_oracle


def oracle_of(rows, **changes):
    members = {
        "vertex_count": len(rows),
        "degrees": lambda vertices: [len(rows[v]) for v in vertices],
        "neighbors": lambda vertices, positions: [rows[v][p] for v, p in zip(vertices, positions)],
    }
    return SimpleNamespace(**members | changes)


PATH = [[1], [0, 2], [1]]


@pytest.mark.parametrize(
    ("oracle", "message"),
    [
        (SimpleNamespace(vertex_count=3), "has no degrees"),
        (oracle_of(PATH, vertex_count=-1), "vertex_count is -1"),
        (oracle_of(PATH, vertex_count=3.0), "vertex_count is 3.0"),
        (oracle_of(PATH, vertex_count=10**12), "vertex_count is 1000000000000"),
        (oracle_of(PATH, vertex_count=4), r"degrees\(\) failed: IndexError"),
        (oracle_of(PATH, degrees=lambda vertices: [1, 2]), "one integer for each of 3"),
        (oracle_of(PATH, degrees=lambda vertices: [1, [2, 1], 1]), "one integer for each of 3"),
        (oracle_of(PATH, degrees=lambda vertices: vertices / 2), "not float64"),
        (oracle_of(PATH, degrees=lambda vertices: None), "not object"),
        (oracle_of(PATH, degrees=lambda vertices: [1, -2, 1]), "returned -2 for vertex 1"),
        (oracle_of([[1], [0, 3], [1]]), "returned 3 for vertex 1"),
        (oracle_of([[1], [0, 1], [1]]), "vertex 1 as its own neighbour"),
        (oracle_of([[1], [0, 2], []]), "odd sum"),
        (oracle_of([[1, 1], [0, 0], []]), "lists 1 twice"),
        (oracle_of([[1], [2], []]), "must be undirected"),
    ],
)
def test_an_oracle_that_misbehaves_is_refused_with_the_cause(oracle, message):
    with pytest.raises(InputError, match=message):
        sample_oracle(CheckedOracle(oracle), 1000, 0)


def test_an_oracle_may_answer_with_lists_and_overwrite_its_arguments():
    def degrees(vertices):
        answers = [len(PATH[v]) for v in vertices]
        vertices[:] = 0
        return answers

    graph = sample_oracle(CheckedOracle(oracle_of(PATH, degrees=degrees)), 1000, 0)
    assert list(graph.neighbors) == [1, 0, 2, 1]


def test_long_requests_reach_the_oracle_in_batches(monkeypatch):
    monkeypatch.setattr(CheckedOracle, "BATCH", 2)
    lengths = []
    oracle = CheckedOracle(oracle_of(PATH, degrees=lambda v: lengths.append(len(v)) or v))
    assert list(oracle.degrees(np.arange(3))) == [0, 1, 2]
    assert lengths == [2, 1] and oracle.queries == 3
