"""When to stop improving. A step may learn the time from a Clock alone: see `readings`."""

import math
import time
from collections.abc import Callable

_readings = 0


def readings() -> int:
    """Grows whenever a running clock is read. A step that reads one may not end the same twice."""
    return _readings


class Clock:
    """A deadline that Ctrl-C can bring forward. Without a limit, only Ctrl-C ends it."""

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = None if seconds is None else time.monotonic() + seconds
        if seconds == 0:
            self.deadline = -math.inf  # It never ran.
        self.interrupted = False
        self._parent: Clock | None = None

    @property
    def remaining(self) -> float | None:
        global _readings
        if self.deadline is None:
            return None
        _readings += self.deadline > -math.inf
        return max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        inherited = self._parent is not None and self._parent.expired
        return inherited or self.interrupted or self.remaining == 0

    def share(self, fraction: float) -> "Clock":
        """A clock for one step, which may take this much of the time that is left."""
        part = Clock(None if self.remaining is None else self.remaining * fraction)
        part._parent = self
        return part

    def __reduce__(self) -> tuple[Callable[..., "Clock"], tuple[float | None, float]]:
        return _received, (0.0 if self.expired else self.remaining, time.time())


def _received(seconds: float | None, sent: float) -> Clock:
    """Another host has another monotonic clock. The time of day tells how long a task waited."""
    clock = Clock(seconds)
    if clock.deadline is not None:
        clock.deadline -= max(0.0, time.time() - sent)
    return clock
