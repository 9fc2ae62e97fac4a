"""Values and parcels as frames of bytes, which the JVM stores and moves but never opens."""

import pickle
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.mpc.machine import Mail, Parcel, concatenate
from mpc_cc.mpc.spark.packing import dumps

FRAME_BYTES = 250_000  # The JVM's collector gives much larger arrays whole regions of their own.
KEPT = -1
"""In the place of a sender: what the machine kept for itself."""

_HEADER = struct.Struct("<qqqq")  # a Label, and the position of the frame in its value

Share = dict[str, tuple[Any, ...]]
"""What one machine sends to one other: each channel's columns."""


class Label(NamedTuple):
    tag: int  # of the stored value that the frame belongs to
    sender: int
    stamp: int = 0  # tells the runs of a task apart, if it read a clock


def label_of(frame: bytes) -> Label:
    return Label(*_HEADER.unpack_from(frame)[:-1])


def to_frames(value: Any, label: Label) -> Iterator[bytes]:
    data = dumps(value)
    for start in range(0, len(data), FRAME_BYTES):
        yield _HEADER.pack(*label, start) + data[start : start + FRAME_BYTES]


def from_frames(frames: Iterable[bytes]) -> dict[int, dict[int, Any]]:
    """The values by tag and sender. Frames may come in any order."""
    pieces: dict[tuple[int, int], dict[int, memoryview]] = defaultdict(dict)
    for frame in frames:
        tag, sender, _, start = _HEADER.unpack_from(frame)
        pieces[tag, sender][start] = memoryview(frame)[_HEADER.size :]
    values: dict[int, dict[int, Any]] = defaultdict(dict)
    while pieces:
        (tag, sender), parts = pieces.popitem()
        data = b"".join([parts.pop(start) for start in sorted(parts)])
        values[tag][sender] = pickle.loads(data)
    return values


def share_of(parcels: Mapping[str, Parcel], receiver: int) -> Share:
    return {
        channel: tuple(_rows(column, *bounds[receiver : receiver + 2]) for column in columns)
        for channel, (bounds, columns) in parcels.items()
    }


def as_mail(by_sender: dict[int, Any], senders: int) -> Mail:
    """Put together what a machine kept and got. Empty shares need not have been sent."""
    kept = by_sender.pop(KEPT, None)
    order = sorted(by_sender)
    received = {}
    for channel in list(by_sender[order[0]]):
        shares = [by_sender[sender].pop(channel) for sender in order]
        lengths = np.zeros(senders + 1, np.int64)
        np.add.at(lengths, np.array(order) % senders + 1, [len(share[0]) for share in shares])
        columns = tuple(concatenate(list(pieces)) for pieces in zip(*shares))
        received[channel] = Parcel(np.cumsum(lengths), columns)
    return Mail(kept, received)


def _rows(column: Any, start: int, stop: int) -> Any:
    if isinstance(column, np.ndarray):
        # Kernels are compiled for writable arrays, and pickle keeps that flag.
        return np.require(column[start:stop], requirements=["C", "W"])
    import pyarrow as pa

    return pa.concat_arrays([column[start:stop]])  # A slice would pickle its whole buffer.
