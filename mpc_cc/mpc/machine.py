"""What a step sees: its machine, the mail it gets and the outbox it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.partitions import group_by


@dataclass(frozen=True)
class Machine:
    number: int
    count: int  # the machines that this step can send to


class Parcel(NamedTuple):
    """Rows for, or from, every machine: machine i's are bounds[i] up to bounds[i + 1].

    Rows keep their order, so Parcel(received.bounds, answers) replies to each sender in the
    order in which it asked.
    """

    bounds: np.ndarray
    columns: tuple[Any, ...]  # numpy or Arrow arrays, of one length


class Outbox(NamedTuple):
    """What a step returns. Every machine sends on the same channels, with the same types."""

    keep: Any = None  # arrays, in any nesting of tuples, lists and dicts
    send: Mapping[str, Parcel] = MappingProxyType({})
    report: Any = None  # a few totals for the driver


class Mail(NamedTuple):
    """What a machine has after a round."""

    kept: Any
    received: dict[str, Parcel]


def take(column: Any, rows: np.ndarray) -> Any:
    """Rows of a numpy or Arrow array."""
    return column.take(rows, axis=0) if isinstance(column, np.ndarray) else column.take(rows)


def address(
    machine: Machine, destinations: np.ndarray, *columns: Any
) -> tuple[Parcel, np.ndarray | None]:
    """Sort rows by destination. Also returns their order, which `unsort` needs for replies."""
    if machine.count == 1:
        return Parcel(np.array([0, len(destinations)]), columns), None
    bounds, order = group_by(destinations.astype(np.int32, copy=False), machine.count)
    return Parcel(bounds, tuple(take(column, order) for column in columns)), order


def spread(columns: tuple[Any, ...], count: int, turn: int = 0) -> Parcel:
    """Equal shares for all machines. `turn` varies which get the odd rows."""
    shares = np.arange(count + 1, dtype=np.int64) * len(columns[0])
    return Parcel((shares + turn % count) // count, columns)


def unsort(replies: np.ndarray, order: np.ndarray | None) -> np.ndarray:
    """Replies to addressed rows, in the order that the rows had before."""
    if order is None:
        return replies
    result = np.empty_like(replies)
    result[order] = replies
    return result


def senders(parcel: Parcel) -> np.ndarray:
    """The machine that each received row came from."""
    return np.repeat(np.arange(len(parcel.bounds) - 1, dtype=np.int32), np.diff(parcel.bounds))


def concatenate(pieces: Sequence[Any]) -> Any:
    """Join numpy or Arrow arrays of one type."""
    if len(pieces) == 1:
        return pieces[0]
    if isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    import pyarrow as pa

    return pa.concat_arrays(pieces)
