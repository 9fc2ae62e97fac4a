"""What runs on the executors: one task per machine and step."""

import secrets
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.mpc.counters import Receipt, byte_size, receipt
from mpc_cc.mpc.engine import Step
from mpc_cc.mpc.machine import Machine, Parcel, spread
from mpc_cc.mpc.spark.frames import KEPT, Label, as_mail, from_frames, label_of, share_of, to_frames
from mpc_cc.mpc.spark.workers import trim_worker
from mpc_cc.runtime.clock import readings
from mpc_cc.runtime.threads import using_cores

RUN_AGAIN = "a task that read the clock was run again"


class Note(NamedTuple):
    """What a task tells the driver."""

    receipt: Receipt
    inboxes: np.ndarray  # the bytes for each
    stamp: int = 0  # as in its frames


class Slot(NamedTuple):
    """Stands for a Held argument: the tag of its frames, and its senders if it is Mail."""

    tag: int
    senders: int | None

    def value(self, stored: dict[int, dict[int, Any]]) -> Any:
        found = stored.pop(self.tag)
        return found[KEPT] if self.senders is None else as_mail(found, self.senders)


@dataclass(frozen=True)
class StepTask:
    tag: int
    step: Step
    arguments: tuple[Any, ...]
    count: int
    sends: bool
    notes: Any  # an accumulator of {(tag, partition): Note}

    def __call__(self, number: int, frames: Iterable[bytes]) -> Iterator[bytes]:
        stored = from_frames(frames)
        slots = {item for item in self.arguments if isinstance(item, Slot)}
        values = {slot: slot.value(stored) for slot in slots}
        readings_before = readings()
        with using_cores(1):
            outbox = self.step(
                Machine(number, self.count),
                *(values[item] if isinstance(item, Slot) else item for item in self.arguments),
            )
        del values
        inboxes = np.zeros(self.count * self.sends, np.int64)
        stamp = 0 if readings() == readings_before else 1 + secrets.randbits(62)
        kept = to_frames(outbox.keep, Label(self.tag, KEPT, stamp))
        if not self.sends:
            yield from kept
        else:
            if number < self.count:
                yield from _addressed(number, kept)
            # Every receiver must see a stamp, even with nothing to receive.
            yield from _post(outbox.send, Label(self.tag, number, stamp), inboxes, stamp != 0)
        self.notes.add({(self.tag, number): Note(receipt(outbox), inboxes, stamp)})
        trim_worker()


@dataclass(frozen=True)
class DealTask:
    tag: int
    count: int
    partitions: int
    notes: Any

    def __call__(self, number: int, batches: Iterable[Any]) -> Iterator[bytes]:
        inboxes = np.zeros(self.count, np.int64)
        for index, batch in enumerate(batches):
            sender = index * self.partitions + number
            parcels = {name: spread(rows, self.count, sender) for name, rows in batch.items()}
            yield from _post(parcels, Label(self.tag, sender), inboxes, always=True)
        self.notes.add({(self.tag, number): Note(Receipt(0, 0, None), inboxes)})


@dataclass(frozen=True)
class StampCheck:
    """Passes frames on, if they come from the runs whose notes the driver has."""

    stamps: list[int]  # by sender

    def __call__(self, number: int, frames: Iterable[bytes]) -> Iterator[bytes]:
        for frame in frames:
            _, sender, stamp = label_of(frame)
            if stamp != self.stamps[number if sender == KEPT else sender]:
                raise RuntimeError(RUN_AGAIN)
            yield frame


def _post(
    parcels: Mapping[str, Parcel], label: Label, inboxes: np.ndarray, always: bool
) -> Iterator[bytes]:
    """Machine 0 writes to everyone, so that an empty inbox still has its columns' types."""
    rows = sum((np.diff(parcel.bounds) for parcel in parcels.values()), np.zeros_like(inboxes))
    for receiver in np.flatnonzero((rows > 0) | always | (label.sender == 0)).tolist():
        share = share_of(parcels, receiver)
        inboxes[receiver] += byte_size(share)
        yield from _addressed(receiver, to_frames(share, label))


def _addressed(receiver: int, frames: Iterable[bytes]) -> Iterator[bytes]:
    """Keys and values in turn, as Spark's PairwiseRDD reads them."""
    for frame in frames:
        yield struct.pack("!q", receiver)
        yield frame
