"""What runs on the executors: one task per machine and step."""

import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.mpc.counters import byte_size, receipt
from mpc_cc.mpc.engine import Step
from mpc_cc.mpc.machine import Machine, Parcel, spread
from mpc_cc.mpc.spark.frames import KEPT, as_mail, from_frames, share_of, to_frames
from mpc_cc.runtime.threads import using_cores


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
    notes: Any  # an accumulator of {(tag, partition): (receipt, bytes for each inbox)}

    def __call__(self, number: int, frames: Iterable[bytes]) -> Iterator[bytes]:
        stored = from_frames(frames)
        slots = {item for item in self.arguments if isinstance(item, Slot)}
        values = {slot: slot.value(stored) for slot in slots}
        with using_cores(1):
            outbox = self.step(
                Machine(number, self.count),
                *(values[item] if isinstance(item, Slot) else item for item in self.arguments),
            )
        del values
        inboxes = np.zeros(self.count * self.sends, np.int64)
        kept = to_frames(outbox.keep, self.tag, KEPT)
        if not self.sends:
            yield from kept
        else:
            if number < self.count:
                yield from _addressed(number, kept)
            yield from _post(outbox.send, self.tag, number, inboxes)
        self.notes.add({(self.tag, number): (receipt(outbox), inboxes)})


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
            yield from _post(parcels, self.tag, sender, inboxes, always=True)
        self.notes.add({(self.tag, number): (None, inboxes)})


def _post(
    parcels: Mapping[str, Parcel], tag: int, sender: int, inboxes: np.ndarray, always: bool = False
) -> Iterator[bytes]:
    """Machine 0 writes to everyone, so that an empty inbox still has its columns' types."""
    rows = sum((np.diff(parcel.bounds) for parcel in parcels.values()), np.zeros_like(inboxes))
    for receiver in np.flatnonzero((rows > 0) | always | (sender == 0)).tolist():
        share = share_of(parcels, receiver)
        inboxes[receiver] += byte_size(share)
        yield from _addressed(receiver, to_frames(share, tag, sender))


def _addressed(receiver: int, frames: Iterable[bytes]) -> Iterator[bytes]:
    """Keys and values in turn, as Spark's PairwiseRDD reads them."""
    for frame in frames:
        yield struct.pack("!q", receiver)
        yield frame
