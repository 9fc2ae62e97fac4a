"""The two tables. In this process the records stream past, and on Spark they are shuffled once."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import to_arrow, whole
from mpc_cc.graph.keys import positions
from mpc_cc.io.ids import IdCodec
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.kinds import comes_from, is_graph_frame
from mpc_cc.io.reading.pairs import no_keys
from mpc_cc.mpc.collection import LOCAL, Backend, Collection, LocalCollection
from mpc_cc.run.keeping.columns import ADDED, beside_added, common_schema, conformed
from mpc_cc.run.keeping.keepers import Verdicts, judge, keys_in, together
from mpc_cc.run.keeping.survey import CHANGED, Batch, Survey, survey
from mpc_cc.run.request import Request
from mpc_cc.spelling import option

PART_BYTES = 1 << 26  # of records, in one task
PIECE_BYTES = 1 << 25  # in this process, and so in a row group of Parquet


class _Form(NamedTuple):
    """How records and their verdicts become rows of one of the tables."""

    name: str
    schema: pa.Schema  # of the records' own columns
    codec: IdCodec
    id_labels: tuple[str, str]
    empty: pa.Table  # of verdicts

    def rows(self, records: pa.Table, own: pa.Table) -> pa.Table:
        records = conformed(records, self.schema)
        if self.name == "deduplicated":
            return records.filter(own["keep"])
        columns = [*records.columns, *(own[name] for name in ADDED)]
        return pa.table(columns, [*beside_added(records.column_names), *ADDED])

    def unlisted(self, own: pa.Table) -> pa.Table:
        """Rows for the ids that have no record."""
        own = own.filter(pc.invert(own["listed"]))
        ids = _ids(keys_in(own), self.codec, self.id_labels)
        return self.rows(ids if len(own) else self.schema.empty_table(), own)


@dataclass
class RecordTables:
    """It reads the records only when a table is wanted, and stores what it must on `backend`."""

    backend: Backend
    source: Any  # of the records, or None
    codec: IdCodec
    prefer: Any
    notify: Notify
    _verdicts: Verdicts | None = None

    @cached_property
    def survey(self) -> Survey:
        if self.source is not None:
            return survey(self.backend, self.source, self.codec, self.prefer, self.notify)
        if self.prefer is not None:
            raise InputError(f"{option('prefer')} needs {option('vertices')}, with that column")
        return Survey(claims=self.backend.spread([]))

    def pieces(self, name: str, members: Collection[pa.Table]) -> Collection[pa.Table]:
        """`members` are as `judge` takes them. On Spark, each part gets one table."""
        found = self.survey
        verdicts = self._verdicts = self._verdicts or self._judge(members)
        schemas = list(found.schemas)
        if verdicts.unlisted or not schemas:
            schemas.append(_ids(no_keys(self.codec), self.codec, found.id_labels).schema)
        form = _Form(name, common_schema(schemas), self.codec, found.id_labels, verdicts.empty)
        for old, new in zip(form.schema.names, beside_added(form.schema.names)):
            if name == "annotated" and old != new:
                self.notify(f"in the annotated table, the records' own column {old} is {new}")
        if self.backend is LOCAL:
            return LocalCollection([lambda: _joined_up(_streamed(found, verdicts.tables, form))])
        parts = max(verdicts.tables.parts, math.ceil(found.size / PART_BYTES))
        keyed = found.batches.map(partial(_keyed, schema=form.schema))
        return together("key", parts, keyed, verdicts.tables).map(partial(_joined, form=form))

    @property
    def frame(self) -> Any:
        """The records, if they are a pandas DataFrame whose rows are the annotated table's."""
        is_frame = comes_from(self.source, "pandas") and hasattr(self.source, "columns")
        is_aligned = self.backend is LOCAL and self._verdicts and not self._verdicts.unlisted
        return self.source if is_frame and is_aligned else None

    def _judge(self, members: Collection[pa.Table]) -> Verdicts:
        verdicts = judge(members, self.survey.claims, list(self.survey.preferred))
        if verdicts.listed != self.survey.rows:
            raise InputError(CHANGED)
        if verdicts.unlisted and self.source is not None:
            self.notify(
                f"{verdicts.unlisted:,} id(s) are not in {option('vertices')}. Their rows hold the "
                "id alone, and are kept only where a cluster has no other"
            )
        return verdicts


def record_tables(backend: Backend, request: Request, codec: IdCodec) -> RecordTables:
    """Where the tables are sure to be wanted, faults of the records are raised now."""
    source, prefer = request.reading.vertices, request.reading.prefer
    if source is None and is_graph_frame(request.edges):
        source = request.edges.vertices
    tables = RecordTables(backend, source, codec, prefer, request.notify)
    if request.writes_records or prefer is not None:
        _ = tables.survey
    return tables


def _ids(keys: Any, codec: IdCodec, labels: tuple[str, str]) -> pa.Table:
    return pa.table(dict(zip(labels, codec.decode(keys, "id").values())))


def _streamed(found: Survey, decided: Collection[pa.Table], form: _Form) -> Iterator[pa.Table]:
    """In the order of the records, whose places among the verdicts are looked up once."""
    own = pa.concat_tables(decided.collect() or [form.empty]).combine_chunks()
    keys = pa.concat_tables([each.select(["key"]) for each in (form.empty, *found.claims)])
    places, done = positions(keys_in(keys), keys_in(own)), 0
    for batch in found.batches:
        chosen = own.take(to_arrow(places[done : done + len(batch.keys)]))
        if not whole(chosen["key"]).equals(batch.keys):
            raise InputError(CHANGED)
        done += len(chosen)
        yield form.rows(batch.table, chosen)
    if done != len(places):
        raise InputError(CHANGED)
    yield form.unlisted(own)


def _joined_up(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    waiting, size = list[pa.Table](), 0
    for table in tables:
        if size > PIECE_BYTES:
            yield pa.concat_tables(waiting)
            waiting, size = [], 0
        waiting.append(table)
        size += table.nbytes
    yield pa.concat_tables(waiting)


def _keyed(batch: Batch, schema: pa.Schema) -> pa.Table:
    """The columns go by their positions, since one of them may be called key."""
    columns = conformed(batch.table, schema).columns
    return pa.table([batch.keys, *columns], ["key", *map(str, range(len(columns)))])


def _joined(sides: list[Any], form: _Form) -> pa.Table:
    keyed, own = sides[0], form.empty if sides[1] is None else sides[1]
    if keyed is None:
        return form.unlisted(own)
    places = positions(keys_in(keyed), keys_in(own))
    records = pa.table(keyed.columns[1:], form.schema.names)
    return pa.concat_tables([form.rows(records, own.take(to_arrow(places))), form.unlisted(own)])
