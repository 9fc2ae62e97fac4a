"""What runs on the executors, under either engine. A task runs its machines one after another."""

import secrets
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.mpc.collection import Lost
from mpc_cc.mpc.counters import Receipt, byte_size, receipt
from mpc_cc.mpc.engine import Step
from mpc_cc.mpc.machine import Machine, Parcel, spread
from mpc_cc.mpc.spark.frames import (
    KEPT,
    Frame,
    Label,
    Share,
    as_mail,
    by_machine,
    from_frames,
    label_of,
    share_of,
    to_frames,
)
from mpc_cc.mpc.spark.workers import reuse_memory, trim_worker
from mpc_cc.runtime.clock import readings
from mpc_cc.runtime.threads import using_cores

RUN_AGAIN = "a task that read the clock was run again"


class Note(NamedTuple):
    """What the driver is told of one machine's step, or of the deal of one part."""

    number: int
    receipt: Receipt
    inboxes: np.ndarray  # the bytes for each
    stamp: int = 0  # as in its frames
    dealt: Any = None  # a `_tally` for each machine


Output = Iterator[tuple[int, bytes] | Note]
"""Of a task: frames, each with the machine that is to hold it, and notes."""


@dataclass(frozen=True)
class Slot:
    """Stands for a Held argument, with what its frames must show."""

    tag: int
    machines: int
    senders: int | None  # if it is Mail
    stamps: tuple[int, ...] = ()  # by sender, if any read the clock
    dealt: Any = None  # a `_tally` for each machine, if it is input

    def value(self, machine: int, stored: dict[int, dict[Label, Any]]) -> Any:
        labelled = stored.pop(self.tag, {})
        if not labelled:
            raise Lost(f"machine {machine} did not get what it had stored")
        if not all(map(self.has_stamp, labelled)):
            raise Lost(RUN_AGAIN)
        found = {label.sender: labelled.pop(label) for label in list(labelled)}
        if self.dealt is not None:
            dealt, received = self.dealt[machine], np.sum([*map(_tally, found.values())], axis=0)
            if not np.array_equal(dealt, received):
                raise Lost(
                    f"machine {machine} was dealt {dealt[0]:,} rows, but received "
                    f"{received[0]:,}{' others' * bool(dealt[0] == received[0])}"
                )
        return found[KEPT] if self.senders is None else as_mail(found, self.senders)

    def has_stamp(self, label: Label) -> bool:
        """Whether a frame comes from the run whose note the driver has."""
        sender = label.machine if label.sender == KEPT else label.sender
        return label.stamp == (self.stamps[sender] if self.stamps else 0)

    def checked(self, number: int, frames: Iterable[bytes]) -> Iterator[bytes]:
        for frame in frames:
            if not self.has_stamp(label_of(frame)):
                raise RuntimeError(RUN_AGAIN)
            yield frame

    def values(self, frames: Iterable[Frame]) -> Iterator[tuple[int, Any]]:
        for machine, own in by_machine(frames):
            yield machine, self.value(machine, from_frames(own))

    def picked(self, machine: int, frames: Iterable[Frame]) -> Iterator[Any]:
        own = (frame for frame in frames if label_of(frame).machine == machine)
        return (value for _, value in self.values(own))


@dataclass(frozen=True)
class StepTask:
    tag: int
    step: Step
    arguments: tuple[Any, ...]
    count: int
    sends: bool
    frame_bytes: int

    def __call__(self, frames: Iterable[Frame]) -> Output:
        reuse_memory()
        for number, own in by_machine(frames):
            yield from self._run(number, own)
        trim_worker()

    def _run(self, number: int, frames: Iterable[Frame]) -> Output:
        stored = from_frames(frames)
        slots = {item.tag: item for item in self.arguments if isinstance(item, Slot)}
        values = {tag: slot.value(number, stored) for tag, slot in slots.items()}
        readings_before = readings()
        with using_cores(1):
            outbox = self.step(
                Machine(number, self.count),
                *(values[item.tag] if isinstance(item, Slot) else item for item in self.arguments),
            )
        del values
        stamp = 0 if readings() == readings_before else 1 + secrets.randbits(62)
        if number < self.count:
            yield from _addressed(self, outbox.keep, Label(self.tag, number, KEPT, stamp))
        inboxes = np.zeros(self.count * self.sends, np.int64)
        # Machine 0 writes to everyone, so that an empty inbox still has its columns' types. And
        # every receiver must see a stamp, even with nothing to receive.
        for receiver, share in _shares(outbox.send, len(inboxes), number == 0 or stamp != 0):
            inboxes[receiver] = byte_size(share)
            yield from _addressed(self, share, Label(self.tag, receiver, number, stamp))
        yield Note(number, receipt(outbox), inboxes, stamp)


@dataclass(frozen=True)
class DealTask:
    """It deals by position. So if Spark computed a part again, and the rows came in another order,
    machines would mix two deals. The tallies catch that."""

    tag: int
    count: int
    parts: int
    frame_bytes: int
    sends = True

    def __call__(self, part: int, batches: Iterable[Any]) -> Output:
        inboxes, dealt = np.zeros(self.count, np.int64), np.zeros((self.count, 2), np.int64)
        for index, batch in enumerate(batches):
            sender = index * self.parts + part
            parcels = {name: spread(rows, self.count, sender) for name, rows in batch.items()}
            for receiver, share in _shares(parcels, self.count, to_all=True):
                inboxes[receiver] += byte_size(share)
                dealt[receiver] += _tally(share)
                yield from _addressed(self, share, Label(self.tag, receiver, sender))
        yield Note(part, Receipt(0, 0, None), inboxes, dealt=dealt)
        trim_worker()


def on_rdd(task: StepTask | DealTask, notes: Any, part: int, items: Any) -> Iterator[bytes]:
    """Notes go to an accumulator. Mail is keys and values in turn, as PairwiseRDD reads them."""
    for output in task(part, items) if isinstance(task, DealTask) else task(items):
        if isinstance(output, Note):
            notes.add({(task.tag, output.number): output})
            continue
        if task.sends:
            yield struct.pack("!q", output[0])
        yield output[1]


def _shares(parcels: Mapping[str, Parcel], count: int, to_all: bool) -> Iterator[tuple[int, Share]]:
    rows = sum((np.diff(parcel.bounds) for parcel in parcels.values()), np.zeros(count, np.int64))
    for receiver in np.flatnonzero((rows > 0) | to_all).tolist():
        yield receiver, share_of(parcels, receiver)


def _addressed(task: StepTask | DealTask, value: Any, label: Label) -> Output:
    return ((label.machine, frame) for frame in to_frames(value, label, task.frame_bytes))


def _tally(share: Share) -> Any:
    """The rows of a share, and their checksum. Tallies add up, in any order."""
    rows = checksum = 0
    for columns in share.values():
        rows += len(columns[0])
        for column in filter(len, columns):
            for buffer in _contents(column):
                checksum = zlib.crc32(buffer, checksum)
    return np.array([rows, checksum])


def _contents(column: Any) -> list[Any]:
    """A share's Arrow arrays are fresh copies, so their buffers hold their rows and no more."""
    return [column] if isinstance(column, np.ndarray) else list(filter(None, column.buffers()[1:]))
