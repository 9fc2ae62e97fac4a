"""Independent trials that share their rounds."""

from collections.abc import Sequence
from typing import Any

from mpc_cc.mpc.engine import Step
from mpc_cc.mpc.machine import Machine, Mail, Outbox


def every_trial(
    machine: Machine, step: Step, seeds: Sequence[int], mail: Mail | None, *shared: Any
) -> Outbox:
    """A step that runs step(machine, seed, that trial's mail, *shared) once per seed."""
    outboxes = [
        step(machine, seed, mail and trial_mail(mail, trial), *shared)
        for trial, seed in enumerate(seeds)
    ]
    send = {
        f"{channel}/{trial}": parcel
        for trial, outbox in enumerate(outboxes)
        for channel, parcel in outbox.send.items()
    }
    return Outbox([outbox.keep for outbox in outboxes], send)


def trial_mail(mail: Mail, trial: int) -> Mail:
    suffix = f"/{trial}"
    received = {
        channel.removesuffix(suffix): parcel
        for channel, parcel in mail.received.items()
        if channel.endswith(suffix)
    }
    return Mail(mail.kept[trial], received)
