"""The questions as a form to fill in: an empty answer, and both records side by side."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.graph.buffers import text_array, to_arrow, whole
from mpc_cc.graph.keys import positions, ranked
from mpc_cc.graph.rows import Keys
from mpc_cc.io.reading.records import Records
from mpc_cc.knowledge.probes import TOPICS
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.machine import concatenate, take
from mpc_cc.review.names import Named

ENDS = ("src", "dst")


class Fields(NamedTuple):
    keys: Keys
    table: pa.Table  # a row for each key


def asked_fields(records: Records, machines: Collection[Named]) -> Fields:
    keys = ranked(concatenate(machines.map(_asked).collect()))[0]
    return Fields(keys, records.fetch(keys))


def as_form(
    columns: dict[str, pa.Array], ends: list[Keys], fields: Fields | None
) -> dict[str, pa.Array]:
    form = {end: columns[end] for end in ENDS}
    form |= {"match": pa.nulls(len(ends[0]), pa.string()), **columns}
    form["about"] = text_array(TOPICS).take(form["about"]).cast(pa.string())
    if fields is None:
        return form
    rows = [to_arrow(positions(keys, fields.keys)) for keys in ends]
    for name, values in zip(fields.table.column_names, fields.table.columns):
        while f"src_{name}" in form:
            name += "_"
        for end, own in zip(ENDS, rows):
            form[f"{end}_{name}"] = whole(values).take(own).cast(pa.string())
    return form


def _asked(named: Named) -> Keys:
    return take(named.keys, np.concatenate(list(named.listings["questions"].ids.values())))
