"""Local search after one pass over a stream of edges."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.hashing import derive
from mpc_cc.options.running import Options
from mpc_cc.paper.sampling.sketch import Sketch
from mpc_cc.paper.sampling.workspace import words
from mpc_cc.paper.sublinear import search_samples
from mpc_cc.runtime.clock import Clock


class StreamResult(NamedTuple):
    ids: pa.Array  # large_string, distinct, sorted by code point
    labels: np.ndarray  # int32: the index in `ids` of the first member of each one's cluster
    estimated_cost: float
    cost: float | None  # known only if the samples were the whole graph
    edges: int | None  # likewise
    stored_words: int  # the peak, in the pass or the search; the reader's batch is not counted


def streaming(batches: Iterable[pa.RecordBatch], options: Options, clock: Clock) -> StreamResult:
    """Cluster an unweighted graph from batches with the text columns src and dst.

    The time limit never cuts the pass short, since the result would lack vertices.
    """
    sketch = Sketch(options.sample_size, derive(options.seed, "sketch"))
    for batch in batches:
        if clock.interrupted:
            raise KeyboardInterrupt
        src, dst = batch.column("src"), batch.column("dst")
        if src.null_count or dst.null_count:
            raise InputError("the stream has an edge with a missing id")
        sketch.add(src, dst)
    ids, graph = sketch.finish()
    pass_words = sketch.peak_words
    del sketch
    labels, estimate, search_words = search_samples(graph, options, clock)
    stored_words = max(pass_words, search_words + words(ids))
    cost, edges = (estimate, len(graph.neighbors) // 2) if graph.is_whole else (None, None)
    return StreamResult(ids, labels, estimate, cost, edges, stored_words)
