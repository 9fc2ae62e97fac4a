"""GenerateCluster by itself, without the moves of single vertices that follow it."""

import numpy as np
import pytest

from mpc_cc.graph.csr import unweighted
from mpc_cc.graph.generators import planted
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.paper.sampling.clusters import clusters_of
from mpc_cc.paper.sampling.generate import generate_cluster
from mpc_cc.paper.sampling.neighborhoods import whole
from mpc_cc.paper.sampling.workspace import Settings, workspace
from tests.oracles import pair_values
from tests.paper.sampling.access import query_sampler, stream_sampler

SIZE = 900
EDGES, TRUTH = planted(np.array([300, 300, 300]), 0.9, 0.05, seed=0)
ADJACENT = pair_values(SIZE, EDGES) > 0


def whole_sampler(size, edges, sample):
    return lambda seed: whole(unweighted(size, edges))


def generate(graph, labels, pivot, eta=4, atoms=None):
    work = workspace(np.full(SIZE, -1, np.int32) if atoms is None else atoms)
    clusters = clusters_of(smallest_member(labels.astype(np.int32)))
    members = generate_cluster(graph, clusters, work, Settings(0.01, eta, 64, 3.0, 0.0), pivot, 1)
    assert set(members) == set(np.flatnonzero(work.inside))
    return set(members)


@pytest.mark.parametrize("sampler", [whole_sampler, query_sampler, stream_sampler])
@pytest.mark.parametrize("eta", [1, 4, 64])
def test_a_pivot_gathers_its_true_neighbours_from_singletons(sampler, eta):
    graph = sampler(SIZE, EDGES, 64)(0)
    pivot = int(graph.mass.argmax())
    expected = {pivot, *np.flatnonzero(ADJACENT[pivot] & (TRUTH[pivot] == TRUTH))}
    assert generate(graph, np.arange(SIZE), pivot, eta) == expected


@pytest.mark.parametrize("sampler", [whole_sampler, query_sampler, stream_sampler])
def test_a_pivot_takes_its_cluster_out_of_two_that_were_merged(sampler):
    graph = sampler(SIZE, EDGES, 64)(0)
    pivot = int(np.flatnonzero((graph.mass > 0) & (TRUTH == 0))[0])
    assert generate(graph, TRUTH // 2, pivot) == set(np.flatnonzero(TRUTH == 0))


def test_a_generated_cluster_holds_all_of_the_pivots_atom_and_none_of_another():
    mates, strangers = np.flatnonzero(TRUTH == 0), np.flatnonzero(TRUTH == 1)
    own, other = np.sort([*mates[:20], *strangers[:2]]), mates[20:40]
    atoms = np.full(SIZE, -1, np.int32)
    atoms[own], atoms[other] = own[0], other[0]
    labels = np.where(atoms < 0, np.arange(SIZE), atoms)
    members = generate(whole(unweighted(SIZE, EDGES)), labels, int(mates[0]), atoms=atoms)
    assert members > set(own) and members.isdisjoint(other)
