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

    @property
    def favour_spreading(self) -> bool:
        """Whether all executors together are quicker than one, which needs no shuffles."""
        return self.may_grow or self.total > SPREADING_COST * self.per_executor


def cores_of(context: SparkContext) -> Cores:
    settings = context.getConf()
    if is_local(context):
        return Cores(context.defaultParallelism, context.defaultParallelism, False)
    # The driver is listed too.
    executors = max(1, len(context._jsc.sc().statusTracker().getExecutorInfos()) - 1)
    each = 1
    if settings.contains("spark.executor.cores"):
        each = int(settings.get("spark.executor.cores", "1"))
    elif not settings.contains("spark.default.parallelism"):  # Unset, it is the number of cores.
        each = max(1, context.defaultParallelism // executors)
    may_grow = settings.get("spark.dynamicAllocation.enabled", "false").lower() == "true"
    return Cores(executors * each, each, may_grow)
