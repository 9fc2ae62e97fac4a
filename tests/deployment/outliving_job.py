"""Holds a value that has no lineage, while every executor that first had a copy is killed."""

import os
import signal
import sys
import time
from contextlib import closing

import numpy as np

from mpc_cc.mpc.machine import Outbox
from mpc_cc.mpc.spark.executors import block_holders
from mpc_cc.mpc.spark.rdds import RddBackend
from mpc_cc.mpc.spark.session import spark_session
from mpc_cc.runtime.clock import Clock


def executor_pid(_):
    import psutil

    return [next(each.pid for each in psutil.Process().parents() if each.name() == "java")]


def await_two(context, other_than=frozenset()):
    """The driver is listed too."""
    while len(found := block_holders(context)) < 3 or found == other_than:
        time.sleep(0.2)
    return found


if __name__ == "__main__":
    with spark_session() as spark:
        context, backend = spark.sparkContext, RddBackend(spark)
        executors = await_two(context)
        pids = context.parallelize([0, 1], 2).barrier().mapPartitions(executor_pid).collect()
        with backend.attended(print), closing(backend.engine()) as engine:
            dealt = engine.deal("test", backend.spread([{"rows": (np.arange(9),)}]), 3)
            held = engine.local(lambda _, mail, clock: Outbox(clock.remaining), dealt, Clock(999))
            before = engine.collection(held).collect()
            for pid in pids:
                os.kill(pid, signal.SIGKILL)
                executors = await_two(context, other_than=executors)
                after = engine.local(lambda _, left: Outbox(report=left), held).reports
    sys.exit(after != before)
