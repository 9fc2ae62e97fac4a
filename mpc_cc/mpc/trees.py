"""Aggregation and broadcast by key, through the paper's fan-out tree.

Rows with one key may sit on every machine: the pieces of a hub, or of a giant cluster. Each level
of the tree combines them within groups of `fan_out` machines, at a machine chosen by hashing the
key, so no machine gets more than `fan_out` rows of a key. The totals go back down the same way.
One level, so two rounds, is enough unless the machines are very many for their memory.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.keys import distinct
from mpc_cc.mpc.engine import Engine, Held, machine_count
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, address, unsort
from mpc_cc.runtime.jit import kernel

BYTES_PER_CHILD = 4096


class Partials(NamedTuple):
    keys: np.ndarray  # int64
    values: np.ndarray  # int64, a row per key
    keep: Any = None  # handed back beside the totals
    send: Mapping[str, Parcel] = MappingProxyType({})  # other mail, for the first round


class _Level(NamedTuple):
    """How to return totals to the rows that were combined."""

    codes: np.ndarray
    order: np.ndarray | None
    senders: np.ndarray


def aggregate(
    engine: Engine, stage: str, sums: int, partials: Callable[..., Partials], *arguments: Any
) -> Held:
    """Per key, sum the first `sums` columns and take the minimum of the others.

    `partials(machine, *arguments)` gives each machine's rows; `totals` reads the result.
    """
    return deque(aggregation_rounds(engine, stage, sums, partials, *arguments), maxlen=1)[0]


def aggregation_rounds(
    engine: Engine, stage: str, sums: int, partials: Callable[..., Partials], *arguments: Any
) -> Iterator[Held]:
    """The mail after each round of `aggregate`."""
    machines = machine_count(arguments)
    fan_out = machines if engine.budget is None else max(2, engine.budget // BYTES_PER_CHILD)
    spans = [fan_out]
    while spans[-1] < machines:
        spans.append(spans[-1] * fan_out)
    yield (mail := engine.round(stage, _start, sums, spans[0], partials, *arguments))
    for span in spans[1:]:
        yield (mail := engine.round(stage, _climb, mail, sums, span))
    yield (mail := engine.round(stage, _turn, mail, sums))
    for _ in spans[1:]:
        yield (mail := engine.round(stage, _descend, mail))


def totals(mail: Mail) -> tuple[np.ndarray, Any]:
    """The totals of each row's key, and what the machine kept."""
    keep, levels = mail.kept
    return _per_row(mail, levels[-1]), keep


def combine(
    keys: np.ndarray, values: np.ndarray, *, sums: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One machine's part of `aggregate`: the distinct keys, their values, and each row's key."""
    found, codes = distinct(keys)
    return found, _combine(codes, values, len(found), sums), codes


def _start(
    machine: Machine, sums: int, span: int, partials: Callable[..., Partials], *arguments: Any
) -> Outbox:
    keys, values, keep, send = partials(machine, *arguments)
    parcel, level = _send_up(machine, Parcel(np.empty(0), (keys, values)), sums, span)
    return Outbox((keep, [level]), {"tree": parcel, **send})


def _climb(machine: Machine, mail: Mail, sums: int, span: int) -> Outbox:
    keep, levels = mail.kept
    parcel, level = _send_up(machine, mail.received["tree"], sums, span)
    return Outbox((keep, [*levels, level]), {"tree": parcel})


def _send_up(machine: Machine, rows: Parcel, sums: int, span: int) -> tuple[Parcel, _Level]:
    keys, values, codes = combine(*rows.columns, sums=sums)
    group = machine.number // span * span
    homes = group + buckets(span, keys, min(span, machine.count - group))
    parcel, order = address(machine, homes, keys, values)
    return parcel, _Level(codes, order, rows.bounds)


def _turn(machine: Machine, mail: Mail, sums: int) -> Outbox:
    bounds, (keys, values) = mail.received["tree"]
    if machine.count > 1:  # A lone sender has combined its rows already.
        _, values, codes = combine(keys, values, sums=sums)
        values = values.take(codes, axis=0)
    return Outbox(mail.kept, {"tree": Parcel(bounds, (values,))})


def _descend(machine: Machine, mail: Mail) -> Outbox:
    keep, (*levels, level) = mail.kept
    return Outbox((keep, levels), {"tree": Parcel(level.senders, (_per_row(mail, level),))})


def _per_row(mail: Mail, level: _Level) -> np.ndarray:
    return unsort(mail.received["tree"].columns[0], level.order).take(level.codes, axis=0)


@kernel
def _combine(codes: np.ndarray, values: np.ndarray, count: int, sums: int) -> np.ndarray:
    """Codes come from `distinct`, so each first appears right after the one before it."""
    result = np.empty((count, values.shape[1]), np.int64)
    seen = 0
    for row in range(len(codes)):
        code = codes[row]
        for column in range(values.shape[1]):
            if code == seen:
                result[code, column] = values[row, column]
            elif column < sums:
                result[code, column] += values[row, column]
            else:
                result[code, column] = min(result[code, column], values[row, column])
        seen += code == seen
    return result
