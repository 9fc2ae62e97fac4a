from itertools import combinations

import numpy as np
import pytest

from mpc_cc.refinement.regrouping import (
    EDGE_BYTES,
    STAYS,
    SUBGRAPH_SHARE,
    VERTEX_BYTES,
    place_clusters,
)
from tests.graphs import clustering_of, load

# Clusters of four. The first 200 come in twos, between which a vertex is torn.
LABELS = np.arange(1200) // 4
CLIQUES = [pair for first in range(0, 1200, 4) for pair in combinations(range(first, first + 4), 2)]
TORN = [(first, first + 4 + other) for first in range(0, 800, 8) for other in range(3)]
NUMBERS = np.random.default_rng(0).permutation(1200)


def destinations(retire=False, gathered=0, memory=None):
    """Of each cluster's four vertices, and whether one machine takes all."""
    graph = load(NUMBERS[np.array(CLIQUES + TORN)], 8, memory=memory)
    clustering = clustering_of(graph, LABELS[np.argsort(NUMBERS)])
    held, together = place_clusters(graph, clustering.views, 0, retire, gathered)
    mails, blocks = graph.engine.values(held), graph.engine.values(graph.blocks)
    found = np.concatenate([mail.kept for mail in mails])
    for mail, block in zip(mails, blocks):
        told = mail.received["destinations"].columns[0]
        assert told.tolist() == found[block.vertices[block.size :]].tolist()
    return found[NUMBERS].reshape(-1, 4), together


def test_clusters_stay_whole_meet_their_rivals_and_share_the_machines():
    found, together = destinations()
    assert not together and (found == found[:, :1]).all()
    assert (found[0:200:2] == found[1:200:2]).all()
    counts = np.bincount(found[:, 0])
    assert len(counts) == 8 and counts.max() <= 1.3 * counts.mean()


def test_no_machine_gets_more_than_it_has_room_for():
    found, _ = destinations(gathered=1 << 30, memory=200 << 10)
    load_of_one = 4 * VERTEX_BYTES + 6 * EDGE_BYTES
    assert np.bincount(found[:, 0]).max() * load_of_one <= SUBGRAPH_SHARE * (200 << 10)


@pytest.mark.parametrize("gathered", [0, 1 << 20])
def test_clusters_with_no_near_move_are_retired(gathered):
    found, together = destinations(retire=True, gathered=gathered)
    assert (found[200:] == STAYS).all() and (found[:200] != STAYS).all()
    assert together == (len(np.unique(found[:200])) == 1) == bool(gathered)


@pytest.mark.parametrize("seed", range(3))
def test_a_cluster_that_is_yet_to_form_meets_among_many_stray_links(seed):
    """Every vertex is alone, and the sparse part's links would join everything."""
    random, size = np.random.default_rng(seed), 40_000
    clique = np.argwhere(np.triu(random.random((60, 60)) < 0.85, 1))
    dense = np.concatenate([clique + first for first in range(0, 600, 60)])
    strays = np.column_stack([np.arange(size), random.integers(600, 620, size)])
    sparse = np.concatenate([strays[::2], random.integers(0, size, (size, 2))])
    numbers = random.permutation(size)
    graph = load(numbers[np.concatenate([dense, sparse])], 16)
    held, _ = place_clusters(graph, clustering_of(graph, np.arange(size)).views, seed, False, 0)
    found = np.concatenate([mail.kept for mail in graph.engine.values(held)])
    assert len(set(found)) == 16
    assert sum(np.bincount(row).max() for row in found[numbers[:600]].reshape(10, 60)) >= 590
