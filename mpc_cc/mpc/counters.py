"""Rounds, traffic and memory, as the engines count them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mpc_cc.mpc.machine import Outbox, Parcel


def byte_size(value: Any) -> int:
    """The bytes of all arrays in a nesting of tuples, lists and dicts."""
    size = getattr(value, "nbytes", None)
    if size is not None:
        return int(size)
    if isinstance(value, dict):
        value = tuple(value.values())
    return sum(map(byte_size, value)) if isinstance(value, tuple | list) else 0


def payload_size(parcels: Mapping[str, Parcel]) -> int:
    return sum(column.nbytes for parcel in parcels.values() for column in parcel.columns)


class Receipt(NamedTuple):
    """What the driver learns of one machine's step."""

    kept_bytes: int
    sent_bytes: int
    report: Any


def receipt(outbox: Outbox) -> Receipt:
    return Receipt(byte_size(outbox.keep), payload_size(outbox.send), outbox.report)


@dataclass
class RoundRecord:
    stage: str
    bytes_sent: int
    peak_machine_bytes: int
    mean_machine_bytes: int
    seconds: float
    cost: float | None = None  # of the clustering in hand, under the input's own weights
    minimised: float | None = None  # its cost under the weights that a search is using
