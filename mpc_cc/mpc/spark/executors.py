"""The executors of a classic application: which there are, and which were lost and why."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from py4j.protocol import Py4JError

from mpc_cc.mpc.spark.session import is_local

WATCH_SECONDS = 3
_DISMISSED = "killed by driver"  # as idle ones are under dynamic allocation
_LONGEST_REASON = 300  # YARN appends a container's whole log
_OUT_OF_MEMORY = ("memory", "137", "oomkilled")


def executor_ids(context: Any) -> set[str]:
    if is_local(context):
        return set()
    return set(context._jsc.sc().getExecutorIds().mkString(" ").split())


def block_holders(context: Any) -> set[str]:
    """The driver, and the executors that are ready to take a copy of a block."""
    return set(context._jsc.sc().getExecutorMemoryStatus().keys().mkString(" ").split())


@contextmanager
def reporting_losses(context: Any, notify: Callable[[str], None]) -> Iterator[None]:
    """Spark's own log is silenced. This watches from a thread, since a round whose executors keep
    dying does not end."""
    jackson = context._jvm.com.fasterxml.jackson
    mapper = jackson.databind.ObjectMapper().registerModule(
        jackson.module.scala.DefaultScalaModule()
    )
    store, done = context._jsc.sc().statusStore(), threading.Event()

    def lost() -> dict[str, dict[str, Any]]:
        executors = json.loads(mapper.writeValueAsString(store.executorList(False)))
        return {each["id"]: each for each in executors if not each["isActive"]}

    def watch(known: set[str]) -> None:
        is_last = False
        with suppress(Py4JError, OSError):  # If the JVM has died, the job's own error says so.
            while not is_last:
                is_last = done.wait(WATCH_SECONDS)
                for name, executor in lost().items():
                    if name not in known and _DISMISSED not in (executor["removeReason"] or ""):
                        notify(_loss(executor))
                    known.add(name)

    thread = threading.Thread(target=watch, args=(set(lost()),), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(WATCH_SECONDS)


def _loss(executor: dict[str, Any]) -> str:
    reason = " ".join((executor["removeReason"] or "no reason given").split())[:_LONGEST_REASON]
    notice = f"lost executor {executor['id']} on {executor['hostPort']}: {reason.rstrip('.')}"
    if any(word in reason.lower() for word in _OUT_OF_MEMORY):
        return f"{notice}. If it ran out of memory, raise spark.executor.memoryOverhead"
    return notice
