"""The cores that a Spark application has."""

from typing import NamedTuple

from pyspark import SparkContext

from mpc_cc.mpc.spark.session import is_local

SPREADING_COST = 3
"""Rounds as shuffles take about this many times the processor time of rounds within a process."""


class Cores(NamedTuple):
    total: int
    per_executor: int
    may_grow: bool  # by dynamic allocation
    per_task: float = 1

    @property
    def slots(self) -> int:
        """How many tasks run at once."""
        return max(1, int(self.total / self.per_task))

    @property
    def tasks_per_executor(self) -> int:
        return max(1, int(self.per_executor / self.per_task))

    @property
    def favour_spreading(self) -> bool:
        """Whether all executors together are quicker than one, which needs no shuffles."""
        return self.may_grow or self.total > SPREADING_COST * self.per_executor


def cores_of(context: SparkContext) -> Cores:
    settings = context.getConf()
    per_task = float(settings.get("spark.task.cpus", "1"))
    if is_local(context):
        return Cores(context.defaultParallelism, context.defaultParallelism, False, per_task)
    # The driver is listed too.
    executors = max(1, len(context._jsc.sc().statusTracker().getExecutorInfos()) - 1)
    each = 1
    if settings.contains("spark.executor.cores"):
        each = int(settings.get("spark.executor.cores", "1"))
    elif not settings.contains("spark.default.parallelism"):  # Unset, it is the number of cores.
        each = max(1, context.defaultParallelism // executors)
    may_grow = settings.get("spark.dynamicAllocation.enabled", "false").lower() == "true"
    return Cores(executors * each, each, may_grow, per_task)
