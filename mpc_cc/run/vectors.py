"""A request to cluster vectors becomes one to cluster their nearest neighbours."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import to_arrow
from mpc_cc.io.ids import Form
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.pairs import BadRow, join_ids, shown
from mpc_cc.io.reading.records import is_read_once, streamed_records
from mpc_cc.io.reading.summary import Reading
from mpc_cc.neighbors.pairs import nearest_pairs
from mpc_cc.neighbors.reading import Vectors, array_vectors, column_vectors, is_npy, named, place_of
from mpc_cc.neighbors.space import checked_space
from mpc_cc.options.reading import DEFAULT_NEIGHBORS, SOURCE_COLUMN
from mpc_cc.options.running import SAMPLING_ALGORITHMS
from mpc_cc.run.keeping.survey import READ_ONCE
from mpc_cc.run.request import Request
from mpc_cc.spelling import option

_FOR_PAIRS = ("src", "score", "distance", "bucket", "unweighted", "sources", "two_tables")


def with_neighbors_as_pairs(request: Request) -> Request:
    """Any other request is returned as it is."""
    source, reading = request.edges, request.reading
    if reading.vectors is None and not is_npy(source):
        if reading.metric is not None:
            raise InputError(f"{option('metric')} is for {option('vectors')}, and not for pairs")
        return request
    _require_supported(request)
    if is_npy(source) or (reading.vectors is True and not is_path(source)):
        is_stated = reading.vectors is not None or reading.metric is not None
        vectors = _named_by_vertices(array_vectors(source, is_stated), request)
    else:
        vectors = column_vectors(source, reading)
        if reading.vertices is None:
            if not is_read_once(source):
                reading = replace(reading, vertices=source, id_column=vectors.id_column)
            elif request.writes_records:
                raise InputError(READ_ONCE)
    metric, count = reading.metric or "cosine", reading.neighbors or DEFAULT_NEIGHBORS
    try:
        space = checked_space(vectors.values, metric)
    except BadRow as fault:
        raise InputError(f"{place_of(source, fault.row)}: {fault.cause}") from None
    request.notify(_reading(vectors, count, metric))
    # Rows are counted in the order of their ids, which decides how copies are paired.
    space = replace(space, point_of=space.point_of[vectors.order])
    pairs = nearest_pairs(space, count, request.options.seed, request.notify)
    columns = {metric: to_arrow(pairs.scores)}
    for end, rows in (("record", pairs.src), ("neighbor", pairs.dst)):
        for name, values in vectors.ids.items():
            columns[end if name == "id" else f"{end}_{name}"] = values.take(
                to_arrow(vectors.order[rows])
            )
    has_sources = SOURCE_COLUMN in vectors.ids
    reading = replace(
        reading,
        vectors=None,
        neighbors=count,
        unchecked=True,
        src="record",
        dst="neighbor",
        sources=(f"record_{SOURCE_COLUMN}", f"neighbor_{SOURCE_COLUMN}") if has_sources else None,
        score=None if metric == "euclidean" else metric,
        distance=metric if metric == "euclidean" else None,
    )
    return replace(request, edges=pa.table(columns), reading=reading)


def _reading(vectors: Vectors, count: int, metric: str) -> Reading:
    (records, width), first = vectors.values.shape, vectors.ids["id"][0].as_py()
    names = vectors.id_column or "their rows"
    reading = Reading(
        f"read {records:,} vectors of {width:,} numbers, named by {names} from {shown(first)} on; "
        f"pairing each with its {count} nearest by {metric}"
    )
    reading.facts = {
        "summary": str(reading),
        "ids": [vectors.id_column] if vectors.id_column else [],
        "buckets": [],
        "score": metric,
        "direction": "lower" if metric == "euclidean" else "higher",
        "first_row": [str(first)],
    }
    return reading


def _require_supported(request: Request) -> None:
    reading, options = request.reading, request.options
    if options.algorithm in SAMPLING_ALGORITHMS:
        raise InputError(f"{option('algorithm', options.algorithm)} takes edges, and not vectors")
    for name in _FOR_PAIRS:
        if getattr(reading, name):
            raise InputError(f"{option(name)} is for pairs, and these are vectors")


def _named_by_vertices(vectors: Vectors, request: Request) -> Vectors:
    """As many records as vectors, whose ids are not the rows' numbers, name the rows in order."""
    source = request.reading.vertices
    if source is None or is_read_once(source):
        return vectors
    batches = list(streamed_records(source, request.reading.for_records))
    ids, rows = join_ids([pairs.src for pairs in batches]), vectors.order
    if len(ids.values) != len(rows):
        return vectors
    if ids.form == Form.INT64 and ids.sources is None and np.array_equal(np.sort(ids.values), rows):
        return vectors
    request.notify(f"the vectors are taken to be in the order of the rows of {option('vertices')}")
    return named(vectors.values, batches)
