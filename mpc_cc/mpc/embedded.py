"""The embedded engine: a machine is an item of a list, and a round transposes the outboxes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpc_cc.mpc.collection import LOCAL, Collection
from mpc_cc.mpc.counters import Receipt, byte_size, payload_size, receipt
from mpc_cc.mpc.engine import Engine, Held, Step, machine_count
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, concatenate, spread
from mpc_cc.runtime.threads import in_parallel


class EmbeddedEngine(Engine):
    def hold(self, values: list[Any]) -> Held:
        """Put one value on each machine."""
        return self._hold(values, np.array([byte_size(value) for value in values]))

    def values(self, held: Held) -> list[Any]:
        return held.storage

    def collection(self, held: Held) -> Collection[Any]:
        return LOCAL.spread(held.storage, len(held.storage))

    def _deal(self, batches: Any, count: int) -> tuple[Any, np.ndarray]:
        sent = [{name: spread(rows, count) for name, rows in batch.items()} for batch in batches]
        inboxes, sizes = _deliver(sent, count)
        return [Mail(None, inbox) for inbox in inboxes], sizes

    def _exchange(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Any, list[Receipt], np.ndarray]:
        outboxes = _run(step, arguments, count)
        inboxes, sizes = _deliver([outbox.send for outbox in outboxes], count)
        kept = [outbox.keep for outbox in outboxes] + [None] * count
        return list(map(Mail, kept, inboxes)), list(map(receipt, outboxes)), sizes

    def _compute(
        self, step: Step, arguments: tuple[Any, ...], count: int
    ) -> tuple[Any, list[Receipt]]:
        outboxes = _run(step, arguments, count)
        return [outbox.keep for outbox in outboxes], list(map(receipt, outboxes))


def _run(step: Step, arguments: tuple[Any, ...], count: int) -> list[Outbox]:
    def run_machine(number: int) -> Outbox:
        own = [item.storage[number] if isinstance(item, Held) else item for item in arguments]
        return step(Machine(number, count), *own)

    return in_parallel(run_machine, range(machine_count(arguments)))


def _deliver(
    sent: Sequence[Mapping[str, Parcel]], count: int
) -> tuple[list[dict[str, Parcel]], np.ndarray]:
    channels = {name: _transpose([parcels[name] for parcels in sent], count) for name in sent[0]}
    inboxes = [{name: channels[name][number] for name in channels} for number in range(count)]
    return inboxes, np.array([payload_size(inbox) for inbox in inboxes])


def _transpose(parcels: list[Parcel], count: int) -> list[Parcel]:
    if len(parcels) == count == 1:
        return parcels
    bounds = np.array([parcel.bounds for parcel in parcels])
    lengths = np.diff(bounds)
    delivered = []
    for number in range(count):
        sources = np.flatnonzero(lengths[:, number]).tolist() or [0]
        spans = list(map(slice, bounds[:, number].tolist(), bounds[:, number + 1].tolist()))
        columns = tuple(
            concatenate([parcels[source].columns[column][spans[source]] for source in sources])
            for column in range(len(parcels[0].columns))
        )
        delivered.append(Parcel(np.append(0, np.cumsum(lengths[:, number])), columns))
    return delivered
