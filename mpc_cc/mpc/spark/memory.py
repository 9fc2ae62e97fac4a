"""Whether executors can hold the plan. Kernels run in Python, so outside the JVM's heap."""

import math
from typing import Any

from mpc_cc.mpc.spark.cores import cores_of
from mpc_cc.spelling import option

WORKER_MB = 400
"""A Python worker with its kernels loaded, and the frames that wait in it."""

SMALLEST_SERVICE_MB = 1024
"""What some services that offer Spark Connect allow a task. A client cannot ask."""

_ADVISED_COPIES = 2  # of a machine: room for kernels' scratch space, and for data in transit


def container_shortage(context: Any, machine_bytes: int, machines: int) -> str | None:
    """YARN and Kubernetes kill a container that passes its heap and its overhead."""
    if not context.master.startswith(("yarn", "k8s")):
        return None
    settings, cores = context._jsc.sc().conf(), cores_of(context)

    def megabytes(name: str, default: int) -> int:
        text = settings.get(f"spark.executor.{name}", str(default))
        return int(text) if text.isdigit() else settings.getSizeAsMb(f"spark.executor.{name}")

    usual = "0.1" if context.master == "yarn" else "0.4"
    share = float(settings.get("spark.executor.memoryOverheadFactor", usual))
    default = max(int(share * megabytes("memory", 1024)), megabytes("minMemoryOverhead", 384))
    room = megabytes("memoryOverhead", default) + megabytes("pyspark.memory", 0)
    tasks, machine = min(machines, cores.tasks_per_executor), math.ceil(machine_bytes / 2**20)
    if room >= (needed := tasks * (WORKER_MB + machine)):
        return None
    advised = math.ceil(tasks * (WORKER_MB + _ADVISED_COPIES * machine) / 1024)
    smaller = f", or lower {option('machine_memory')}" if room > tasks * WORKER_MB else ""
    return (
        f"an executor has {room:,} MB beside its heap, and this plan needs about {needed:,} MB "
        f"there, so it may be killed: raise spark.executor.memoryOverhead to {advised}g{smaller}"
    )


def service_shortage(machine_bytes: int) -> str | None:
    needed = WORKER_MB + math.ceil(machine_bytes / 2**20)
    if needed <= SMALLEST_SERVICE_MB:
        return None
    return (
        f"a task of this plan needs about {needed:,} MB, and some services allow only 1 GB. "
        f"If yours does, pass {option('machine_memory', '512MB')}"
    )
