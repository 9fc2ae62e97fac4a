"""Runs of the sublinear and streaming algorithms, which never hold the graph in blocks."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import unweighted
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.partitions import smallest_member
from mpc_cc.graph.rows import Keys, Kind
from mpc_cc.io.ids import IdCodec, encode_text
from mpc_cc.io.reading import read_local, stream_edges
from mpc_cc.mpc.collection import LOCAL
from mpc_cc.mpc.machine import concatenate
from mpc_cc.objective.scores import Objective
from mpc_cc.paper.sampling.oracles import CsrOracle
from mpc_cc.paper.streaming import streaming
from mpc_cc.paper.sublinear import sublinear
from mpc_cc.review.assignment import assignment_listing, count_sizes
from mpc_cc.review.names import Named
from mpc_cc.run.decoder import Decoder
from mpc_cc.run.interrupts import stopping_on_interrupt
from mpc_cc.run.keeping.tables import record_tables
from mpc_cc.run.request import Request
from mpc_cc.run.stats import size_stats
from mpc_cc.run.tables import Outcome, Tables
from mpc_cc.runtime.clock import Clock
from mpc_cc.spelling import option


def run_sublinear(request: Request, clock: Clock) -> Outcome:
    oracle, keys, ids = request.edges, None, IdCodec()
    if not hasattr(oracle, "vertex_count"):
        read = read_local(request.edges, request.reading, request.notify)
        _require_plain_edges(request, read.kind)
        rows, ids = read.rows, read.ids
        keys, ends = ranked(concatenate([rows.src, rows.dst]))
        oracle = CsrOracle(unweighted(len(keys), ends.reshape(2, -1).T))
    elif request.reading.vertices is not None:
        raise InputError(f"an oracle states its vertices, so {option('vertices')} does not apply")
    with stopping_on_interrupt(clock, request.notify):
        found = sublinear(oracle, request.options, clock)
    keys = np.arange(len(found.labels)) if keys is None else keys
    return _outcome(request, keys, ids, found.labels, found, queries=found.queries)


def run_streaming(request: Request, clock: Clock) -> Outcome:
    check = partial(_require_plain_edges, request)
    batches = stream_edges(request.edges, request.reading, request.notify, check)
    with stopping_on_interrupt(clock, request.notify):
        found = streaming(batches, request.options, clock)
    keys, ids = encode_text(found.ids)
    keys, ranks = ranked(keys)
    labels = np.empty_like(found.labels)
    labels[ranks] = found.labels
    return _outcome(request, keys, ids, labels, found, passes=1, stored_words=found.stored_words)


def _outcome(
    request: Request, keys: Keys, ids: IdCodec, labels: np.ndarray, found: Any, **work: int
) -> Outcome:
    labels = smallest_member(labels)
    named = Named(keys, assignment_listing(np.arange(len(labels), dtype=np.int32), labels))
    stats = {
        "objective": asdict(Objective()),
        "edges": found.edges,
        "cost": None if found.cost is None else round(found.cost),
        "estimated_cost": float(found.estimated_cost),
        **size_stats(count_sizes(np.bincount(labels))),
        **work,
    }
    tables = Tables(Decoder(ids), LOCAL.spread([named]), record_tables(LOCAL, request, ids))
    return Outcome(stats, tables)


def _require_plain_edges(request: Request, kind: Kind) -> None:
    cause = (
        f"{option('algorithm', request.options.algorithm)} samples plain edges, and the input has"
    )
    if kind == Kind.BUCKETS:
        raise InputError(f"{cause} buckets. Leave out {option('algorithm')}, or list the pairs")
    if kind != Kind.UNSCORED:
        values = "distances" if kind == Kind.DISTANCE else "scores"
        raise InputError(
            f"{cause} {values}. Keep the pairs that match and pass {option('unweighted', True)}, "
            f"or use {option('algorithm', 'sequential')}"
        )
