"""Cluster frames that come from a shuffle, and kill executors after a chosen Spark job.

Each argument is a turn, such as distinct:3:1 for that frame, after job 3, with one executor killed.
It prints a line of JSON for each.
"""

import json
import os
import sys
import time
from collections import Counter
from contextlib import contextmanager, suppress

import psutil
from py4j.java_gateway import JavaMember
from pyspark.sql import functions

import mpc_cc
from mpc_cc.mpc.spark.session import ensure_session

CLIQUES, SIZE, EXECUTORS = 300, 10, 2
RUNS_JOBS = {"collectAndServe", "collectToPython", "count", "get", "javaToPython", "runJob"}

spark = ensure_session()
context = spark.sparkContext._jsc.sc()


def pairs_of(cliques):
    ends = [spark.range(SIZE).toDF(name) for name in "ab"]
    inside = ends[0].join(ends[1], functions.expr("a < b"))
    columns = f"id * {SIZE} + a as src", f"id * {SIZE} + b as dst"
    return cliques.crossJoin(inside).selectExpr(*columns).distinct()


def distinct():
    """The same rows each time, in any order."""
    return {"edges": pairs_of(spark.range(CLIQUES, numPartitions=4))}


def drawn():
    """Other cliques each time, but always as many."""
    shuffled = spark.range(2 * CLIQUES, numPartitions=4).distinct()
    cliques = shuffled.sample(0.9).where(functions.rand() < 0.9).limit(CLIQUES).repartition(3)
    vertices = spark.range(2 * CLIQUES * SIZE, numPartitions=4).distinct()
    return {"edges": pairs_of(cliques), "vertices": vertices}


def executors():
    """The JVMs that the workers of this cluster have started."""
    found = []
    for worker in json.loads(os.environ["WORKER_PIDS"]):
        for child in psutil.Process(worker).children():
            with suppress(psutil.NoSuchProcess):
                found += [child] * any(w.endswith("ExecutorBackend") for w in child.cmdline())
    return sorted(found, key=psutil.Process.create_time)


@contextmanager
def killing(after, count):
    """Look at the number of jobs whenever a call that may run one returns."""
    call, killed = JavaMember.__call__, []
    last = context.dagScheduler().numTotalJobs() + after

    def watched(member, *arguments):
        result = call(member, *arguments)
        is_armed = member.name in RUNS_JOBS and not killed
        if is_armed and context.dagScheduler().numTotalJobs() >= last:
            killed.extend(executors()[:count])
            for process in killed:
                process.kill()
        return result

    JavaMember.__call__ = watched
    try:
        yield killed
    finally:
        JavaMember.__call__ = call


for turn in sys.argv[1:]:
    name, after, count = turn.split(":")
    while context.getExecutorIds().size() < EXECUTORS:
        time.sleep(0.2)
    frames = {"distinct": distinct, "drawn": drawn}[name]()
    with killing(int(after), int(count)) as killed:
        result = mpc_cc.cluster(**frames, machines=4, algorithm="pivot", refine="off")
        sizes = Counter(Counter(result.to_arrow()["cluster_id"].to_pylist()).values())
    result.unpersist()
    found = {"killed": len(killed), "edges": result.stats["edges"], "cost": result.cost}
    print(json.dumps({"turn": turn, **found, "sizes": sizes}), flush=True)
