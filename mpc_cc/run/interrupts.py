"""Ctrl-C ends the search, not the run."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpc_cc.runtime.clock import Clock


@contextmanager
def stopping_on_interrupt(clock: Clock, notify: Callable[[str], None]) -> Iterator[None]:
    """The first Ctrl-C makes the clock expire, and a second one aborts.

    A handler of the caller's own is left alone. The one that every Spark session installs is not.
    """
    previous = signal.getsignal(signal.SIGINT)
    from_spark = (getattr(previous, "__module__", None) or "").startswith("pyspark.")
    usual = from_spark or previous in (signal.default_int_handler, signal.SIG_IGN)
    if threading.current_thread() is not threading.main_thread() or not usual:
        yield
        return

    def stop(*_: object) -> None:
        if clock.interrupted:
            raise KeyboardInterrupt
        clock.interrupted = True
        notify("stopping with the best clustering so far; interrupt again to abort")

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
