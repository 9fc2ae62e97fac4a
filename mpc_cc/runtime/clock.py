"""When to stop improving."""

import time


class Clock:
    """A deadline that Ctrl-C can bring forward. Without a limit, only Ctrl-C ends it."""

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = None if seconds is None else time.monotonic() + seconds
        self.interrupted = False
        self._parent: Clock | None = None

    @property
    def remaining(self) -> float | None:
        return None if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        inherited = self._parent is not None and self._parent.expired
        return inherited or self.interrupted or self.remaining == 0

    def share(self, fraction: float) -> "Clock":
        """A clock for one step, which may take this much of the time that is left."""
        part = Clock(None if self.remaining is None else self.remaining * fraction)
        part._parent = self
        return part

    def __reduce__(self) -> tuple[type["Clock"], tuple[float | None]]:
        # Another host has another monotonic clock, so a copy carries the time that is left.
        return Clock, (0.0 if self.expired else self.remaining,)
