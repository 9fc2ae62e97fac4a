"""A job on Spark Connect, which has no RDDs: the embedded engine, in one task on the server.

Frames go to that task as rows that each hold a batch of Arrow, and its tables come back so.
The client gets the figures alone.
"""

import pickle
import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from mpc_cc import __version__
from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Role, choose_columns
from mpc_cc.io.reading.decoding.files import is_path
from mpc_cc.io.reading.kinds import is_connect, is_graph_frame, is_spark_input
from mpc_cc.io.reading.labels import label_sources
from mpc_cc.io.writing.frames import from_pieces, to_pieces
from mpc_cc.mpc.spark.requirements import check_driver, check_executors
from mpc_cc.objective.loading.plan import DEFAULT_MEMORY, ROW_BYTES
from mpc_cc.run.backends.embedded import run_embedded
from mpc_cc.run.job import Figures
from mpc_cc.run.request import Request
from mpc_cc.run.tables import Decoder, Outcome
from mpc_cc.runtime.clock import Clock
from mpc_cc.runtime.threads import using_cores

_SENT = "source int, rows long, piece binary"
_RETURNED = "name string, run long, piece binary"
_SUMMARY = ""  # in the place of a table's name
_ELSEWHERE = (
    "Write the pairs as Parquet and run spark-submit jobs/cluster.py on them, or use a classic "
    "SparkSession"
)


class _Sent(NamedTuple):
    """Stands for a frame, in the request that the task gets."""

    source: int
    columns: list[str]
    empty: pa.Schema


class _Summary(NamedTuple):
    notices: list[str]
    refusal: InputError | None = None
    outcome: tuple[Figures, Decoder, dict[str, pa.Schema]] | None = None


@dataclass
class ConnectTables:
    decoder: Decoder
    stored: Any  # a DataFrame of _RETURNED
    run: int
    schemas: dict[str, pa.Schema]

    def pieces(self, name: str) -> Any:
        return [self.to_arrow(name)]

    def to_arrow(self, name: str) -> pa.Table:
        pieces = [pa.ipc.open_stream(row[0]).read_all() for row in self._pieces(name).collect()]
        return pa.concat_tables([self.schemas[name].empty_table(), *pieces])

    def to_spark(self, name: str) -> Any:
        return from_pieces(self._pieces(name), self.schemas[name])

    def release(self) -> None:
        """The server frees the tables once Python has dropped the result and its frames."""

    def _pieces(self, name: str) -> Any:
        lost = "the task ran twice, and these clusters may not match the stats; cluster again"
        return self.stored.where(f"name = '{name}'").selectExpr(
            f"if(run = {self.run}, piece, raise_error('{lost}')) as piece"
        )


def run_on_connect(request: Request, clock: Clock) -> Outcome:
    if is_graph_frame(request.edges):
        raise InputError("on Spark Connect, pass graph.edges, with vertices=graph.vertices")
    if request.options.checkpoint is not None:
        raise InputError(f"Spark Connect runs one task, which has no --checkpoint. {_ELSEWHERE}")
    check_driver()
    check_executors(request.edges.sparkSession, __version__)
    frames, portable = _without_frames(request)
    sent = frames[0]
    for frame in frames[1:]:
        sent = sent.union(frame)
    try:
        sent = sent.selectExpr("*", "monotonically_increasing_id() as place").localCheckpoint()
    except NotImplementedError:
        raise InputError(f"on Spark Connect, mpc-cc needs Spark 4. {_ELSEWHERE}") from None
    _require_room(sent, request.options.machine_memory)
    task = partial(_whole_job, request=portable, clock=clock)
    return _outcome(sent.repartition(1).mapInArrow(task, _RETURNED).localCheckpoint(), request)


def _outcome(stored: Any, request: Request) -> Outcome:
    _, run, piece = stored.where(f"name = '{_SUMMARY}'").first()
    summary = pickle.loads(piece)
    for notice in summary.notices:
        request.notify(notice)
    if summary.refusal:
        raise summary.refusal
    figures, decoder, schemas = summary.outcome
    return Outcome(figures, ConnectTables(decoder, stored, run, schemas), {"shuffles": 1})


def _without_frames(request: Request) -> tuple[list[Any], Request]:
    """Every frame as rows of _SENT, and a request that can be pickled."""
    from pyspark.sql.pandas.types import to_arrow_schema

    frames: list[Any] = []

    def send(flag: str, source: Any) -> Any:
        if is_path(source) or (is_spark_input(source) and not is_connect(source)):
            raise InputError(f"on Spark Connect, {flag} takes a frame of that session or of pandas")
        if not is_connect(source):
            return source
        if source.isStreaming:
            raise InputError("a streaming DataFrame has no end. Pass a batch of it")
        names = source.columns
        used: Any = range(len(names))
        if source is request.edges:
            reading = request.reading.for_edges
            used = choose_columns(names, Role.EDGES, reading, "the edges", _ignore).used
        # By position, because names may repeat or hold dots.
        frame = source.toDF(*(f"c{i}" for i in range(len(names)))).selectExpr(
            *(f"c{i}" if i in used else f"cast(null as string) as c{i}" for i in range(len(names)))
        )
        frames.append(frame.mapInArrow(partial(_pack, source=len(frames)), _SENT))
        return _Sent(len(frames) - 1, names, to_arrow_schema(frame.schema))

    portable = _with_sources(request, send)
    return frames, replace(portable, notify=_ignore, on_round=_ignore)


def _ignore(_: Any) -> None:
    pass


def _with_sources(request: Request, change: Any) -> Request:
    """With change(flag, source) in the place of each table that it names."""
    reading = request.reading
    labels: Any = [change("--labels", source) for source in label_sources(reading.labels)]
    labels = labels[0] if len(labels) == 1 else labels or None
    vertices, initial = change("--vertices", reading.vertices), change("--initial", reading.initial)
    reading = replace(reading, vertices=vertices, initial=initial, labels=labels)
    return replace(request, edges=change("the edges", request.edges), reading=reading)


def _require_room(sent: Any, memory: int | None) -> None:
    rows, size = sent.selectExpr("sum(rows)", "sum(length(piece))").first()
    needed = (rows or 0) * ROW_BYTES + (size or 0)
    if needed > (memory or DEFAULT_MEMORY):
        raise InputError(
            f"Spark Connect has no RDDs, so the job must fit one task, and {rows:,} rows are too "
            f"many. If a task on the server has the memory, pass --machine-memory "
            f"{(needed >> 19) + 1}MB. Otherwise the job must be spread out. {_ELSEWHERE}"
        )


def _pack(batches: Iterable[pa.RecordBatch], source: int) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for rows, piece in to_pieces(pa.Table.from_batches([batch])):
            columns = [pa.array([source], pa.int32()), pa.array([rows]), pa.array([piece])]
            yield pa.record_batch(columns, ["source", "rows", "piece"])


def _whole_job(
    batches: Iterable[pa.RecordBatch], request: Request, clock: Clock
) -> Iterator[pa.RecordBatch]:
    from pyspark import TaskContext

    pieces: dict[int, dict[int, pa.Table]] = defaultdict(dict)
    for batch in batches:
        for source, _, piece, place in zip(*batch.columns):
            table = pa.ipc.open_stream(piece.as_buffer()).read_all()
            pieces[source.as_py()][place.as_py()] = table

    def receive(flag: str, sent: Any) -> Any:
        if not isinstance(sent, _Sent):
            return sent
        tables = [table for _, table in sorted(pieces.pop(sent.source, {}).items())]
        return pa.concat_tables(tables or [sent.empty.empty_table()]).rename_columns(sent.columns)

    # Spark may run this twice to speculate, and under a time limit the outcomes differ.
    run = secrets.randbits(62) if clock.deadline is not None else 0

    def row(name: str, piece: bytes) -> pa.RecordBatch:
        return pa.RecordBatch.from_pydict({"name": [name], "run": [run], "piece": [piece]})

    notices: list[str] = []
    request, context = replace(request, notify=notices.append), TaskContext.get()
    try:
        with using_cores(context.cpus() if context else 1):
            figures, tables, _ = run_embedded(_with_sources(request, receive), clock)
    except InputError as error:  # Raised in a task, it would be retried and logged.
        yield row(_SUMMARY, pickle.dumps(_Summary(notices, error)))
        return
    schemas = {}
    for name in ("assignment", *request.tables):
        for table in tables.pieces(name):
            schemas[name] = table.schema
            yield from (row(name, piece) for _, piece in to_pieces(table))
    yield row(_SUMMARY, pickle.dumps(_Summary(notices, None, (figures, tables.decoder, schemas))))
