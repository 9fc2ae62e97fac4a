import numpy as np

from mpc_cc.paper.stages.preclustering.short_signatures import lengthened, shortened
from mpc_cc.paper.stages.preclustering.signatures import EXACT_LIMIT, sign
from tests.graphs import load


def test_lists_and_minhashes_come_back_as_they_were():
    edges = [(hub, leaf) for hub in range(60) for leaf in range(100, 100 + hub * hub // 4)]
    graph = load(edges)
    signatures = sign(graph.engine.values(graph.blocks)[0], 7)
    assert {EXACT_LIMIT, EXACT_LIMIT + 1} <= set(signatures.counts.tolist())
    rows = np.random.default_rng(0).permutation(graph.vertices).astype(np.int32)
    parcels = shortened(signatures, rows, np.array([0, 9, 9, len(rows)]))
    counts, words = lengthened(parcels)
    assert np.array_equal(counts, signatures.counts[rows])
    assert np.array_equal(words, signatures.words[rows])
    assert all(parcel.bounds[-1] == len(parcel.columns[0]) for parcel in parcels.values())
