"""Values and parcels as frames of bytes, which the JVM stores and moves but never opens."""

import os
import pickle
import struct
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np

from mpc_cc.mpc.machine import Mail, Parcel, concatenate
from mpc_cc.mpc.spark.packing import dumps

KEPT = -1
"""In the place of a sender: what the machine kept for itself."""

WAITING_BYTES = 128 << 20
"""Of frames in a task's memory while their machines wait for a turn. The rest wait on disk."""

_HEADER = struct.Struct("<iiqqq")  # a Label, and the position of the frame in its value

Frame = bytes | memoryview
Share = dict[str, tuple[Any, ...]]
"""What one machine sends to one other: each channel's columns."""


class Label(NamedTuple):
    tag: int  # of the stored value that the frame belongs to
    machine: int  # that holds it
    sender: int
    stamp: int = 0  # tells the runs of a task apart, if it read a clock


def label_of(frame: Frame) -> Label:
    return Label(*_HEADER.unpack_from(frame)[:-1])


def to_frames(value: Any, label: Label, frame_bytes: int) -> Iterator[bytes]:
    data = dumps(value)
    for start in range(0, len(data), frame_bytes):
        yield _HEADER.pack(*label, start) + data[start : start + frame_bytes]


def by_machine(frames: Iterable[Frame]) -> Iterator[tuple[int, Iterator[Frame]]]:
    """A task's machines in turn, each with its frames, which are freed as they are read."""
    waiting: dict[int, list[Frame | range]] = defaultdict(list)
    room = WAITING_BYTES
    with ExitStack() as stack:
        file: Any = None
        for frame in frames:
            own, room = waiting[label_of(frame).machine], room - len(frame)
            if room >= 0 or len(waiting) == 1:
                own.append(frame)
                continue
            file = file or stack.enter_context(tempfile.TemporaryFile(dir=_local_folder()))
            own.append(range(file.tell(), file.tell() + len(frame)))
            file.write(frame)
        for machine in sorted(waiting):
            yield machine, _fetched(waiting.pop(machine), file)


def _fetched(frames: list[Frame | range], file: IO[bytes]) -> Iterator[Frame]:
    frames.reverse()
    while frames:
        frame = frames.pop()
        if isinstance(frame, range):
            file.seek(frame.start)
            frame = file.read(len(frame))
        yield frame


def _local_folder() -> str | None:
    """Where the executor keeps its own blocks, if a task may write there."""
    folder = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]
    return folder if os.access(folder, os.W_OK) else None


def from_frames(frames: Iterable[Frame]) -> dict[int, dict[Label, Any]]:
    """One machine's values, by tag and label. Frames may come in any order."""
    pieces: dict[tuple[int, ...], dict[int, memoryview]] = defaultdict(dict)
    for frame in frames:
        header = _HEADER.unpack_from(frame)
        pieces[header[:-1]][header[-1]] = memoryview(frame)[_HEADER.size :]
    values: dict[int, dict[Label, Any]] = defaultdict(dict)
    while pieces:
        fields, parts = pieces.popitem()
        data = b"".join([parts.pop(start) for start in sorted(parts)])
        values[fields[0]][Label(*fields)] = pickle.loads(data)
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
