"""The narrow ways in which the query and streaming models may see a graph."""

import numpy as np
import pyarrow as pa

from mpc_cc.graph.csr import UNIT, from_edges, unweighted
from mpc_cc.paper.sampling.oracles import CheckedOracle
from mpc_cc.paper.sampling.queries import sample_oracle
from mpc_cc.paper.sampling.sketch import Sketch


def sealed_oracle(size, edges):
    """An object with the three names of the interface and no other, and a log of its queries."""
    graph = unweighted(size, edges)
    offsets, heads = graph.offsets, graph.neighbors
    log = []

    class Oracle:
        __slots__ = ()
        vertex_count = size

        def degrees(self, vertices):
            log.append(len(vertices))
            return np.diff(offsets)[vertices]

        def neighbors(self, vertices, positions):
            assert ((positions >= 0) & (positions < np.diff(offsets)[vertices])).all()
            log.append(len(vertices))
            return heads[offsets[vertices] + positions]

    return Oracle(), log


def read_once(size, edges, rows=5000):
    """A generator of batches. Ids are padded, so they sort as the vertex numbers do."""
    names = pa.array([f"v{vertex:06}" for vertex in range(size)], pa.string())
    edges = np.asarray(edges, np.int64).reshape(-1, 2)
    for start in range(0, len(edges), rows):
        tails, heads = edges[start : start + rows].T
        yield pa.record_batch({"src": names.take(tails), "dst": names.take(heads)})
    yield pa.record_batch({"src": names, "dst": names})


def query_sampler(size, edges, sample):
    """A function from a seed to neighbourhoods with about `sample` entries in a sampled row."""
    oracle = CheckedOracle(sealed_oracle(size, edges)[0])
    return lambda seed: sample_oracle(oracle, size * sample * 3 // 2, seed)


def stream_sampler(size, edges, sample):
    batches = list(read_once(size, edges))

    def draw(seed):
        sketch = Sketch(sample, seed)
        for batch in batches:
            sketch.add(batch["src"], batch["dst"])
        return sketch.finish()[1]

    return draw


def weighted(size, edges, weights):
    """A graph in which joining each listed pair earns its weight, from -1 up."""
    tails, heads = np.ascontiguousarray(edges.T, np.int32)
    return from_edges(
        np.ones(size, np.int32), tails, heads, np.rint((weights + 1) * UNIT).astype(np.int32), UNIT
    )


def flipped_values(values, clusterings, beta):
    cuts = sum(np.asarray(labels)[:, None] != labels for labels in clusterings)
    return values + beta * cuts * np.maximum(values, 0)


def inserted(labels, members):
    """The clustering in which `members` have left to form a cluster."""
    result = np.array(labels)
    result[list(members)] = -1
    return result
