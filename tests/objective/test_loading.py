import numpy as np
import pyarrow as pa
import pytest

from mpc_cc.errors import InputError
from mpc_cc.graph.keys import distinct, ranked
from mpc_cc.graph.rows import Rows
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Outbox
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.loading.graph import load_graph
from mpc_cc.objective.loading.numbering import channels
from mpc_cc.objective.loading.plan import InputSize, Plan
from tests.graphs import load


def stored_arcs(graph):
    return [
        (block.first + tail, int(block.vertices[block.neighbors[arc]]), int(block.affinity[arc]))
        for block in graph.engine.values(graph.blocks)
        for tail in range(block.size)
        for arc in range(block.offsets[tail], block.offsets[tail + 1])
    ]


@pytest.mark.parametrize("machines", [1, 2, 7, 50])
def test_blocks_hold_each_arc_once_in_order_with_the_highest_score(machines):
    random = np.random.default_rng(machines)
    edges, scores = random.integers(0, 30, (400, 2)), random.integers(0, 101, 400) / 100
    best = {}
    for (u, v), score in zip(edges.tolist(), scores):
        if u != v:
            best[u, v] = best[v, u] = max(best.get((u, v), 0), round(score * 2e6) + (score == 0.5))
    graph = load(edges, machines, scores, size=33)
    assert stored_arcs(graph) == sorted((*pair, value) for pair, value in best.items())
    assert (graph.vertices, graph.edges, graph.machines) == (33, len(best) // 2, machines)


@pytest.mark.parametrize("hubs", [(), (0, 1500, 2999)])
def test_ghosts_get_their_owners_values(hubs):
    size, random = 3000, np.random.default_rng(0)
    spokes = [(hub, leaf) for hub in hubs for leaf in range(size)]
    edges = np.array([*random.integers(0, size, (12 * size, 2)), *spokes])
    edges = np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]]), axis=0)
    graph = load(edges, 5, size=size)

    def send(machine, block):
        own = block.vertices[: block.size] * 3
        return Outbox(own, {"halo": to_ghosts(block, own)})

    mails = graph.engine.values(graph.engine.round("test", send, graph.blocks))
    degrees = np.bincount(edges.ravel(), minlength=size)
    for block, mail in zip(graph.engine.values(graph.blocks), mails):
        assert (with_ghosts(mail.kept, mail.received["halo"]) == block.vertices * 3).all()
        assert (block.degrees == degrees[block.vertices]).all()


@pytest.mark.parametrize("machines", [1, 4])
def test_text_ids_are_numbered_by_rank_and_strays_are_left_out(machines):
    words = [f"w{number}".encode() for number in np.random.default_rng(0).integers(0, 90, 200)]
    keys, members = (pa.array(ids, pa.large_binary()) for ids in (words, [b"zz", words[0], b"a"]))
    batches = [channels(Rows(keys[:100], keys[100:], None, members, np.array([1, 2, 3])))]
    size, plan = InputSize(100, keys.nbytes), Plan(machines, None)
    graph = load_graph(EmbeddedEngine(), batches, size, Settings(), plan)
    names = graph.engine.values(graph.names)
    assert [key for part in names for key in part.keys.to_pylist()] == sorted(set(words))
    assert [c for part in names for c in part.clusters[part.listed]] == [2]
    assert graph.strays == 2


def test_a_hub_is_stored_with_its_small_neighbours():
    leaves = np.arange(1, 20_001)
    graph = load(np.column_stack([0 * leaves, leaves]), None, memory=512 << 10)
    assert stored_arcs(graph) == [(leaf, 0, 2_000_000) for leaf in leaves]
    assert graph.engine.values(graph.blocks)[0].degrees[0] == 20_000
    assert graph.machines > 1 and graph.engine.peaks.max() <= 512 << 10


def test_huge_scores_get_a_coarser_unit_or_a_refusal():
    assert load([[0, 1]], scores=[5000.0]).unit == 10_000
    with pytest.raises(InputError, match="--missing"):
        load([[0, 1]], scores=[1e12])


@pytest.mark.parametrize("spread", [1, 2**40])
def test_ranks_match_numpy(spread):
    keys = np.random.default_rng(0).integers(-900_000, 900_000, 1_200_000) * spread
    names, codes = ranked(keys)
    assert (names == np.unique(keys)).all() and (names[codes] == keys).all()
    assert distinct(np.array([5, 3, 5]))[1].tolist() == [0, 1, 0]
