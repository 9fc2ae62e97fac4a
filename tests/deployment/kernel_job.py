"""Runs a kernel on both executors, reports to a file, and waits for that file to be removed."""

import json
import os
import sys
import time

import numpy as np

from mpc_cc.mpc.spark.kernels import ship_to_context
from mpc_cc.mpc.spark.session import spark_session


def name_clusters(labels):
    import psutil

    from mpc_cc.graph import partitions

    return {
        "names": partitions.smallest_member(np.array(labels, np.int32)).tolist(),
        "source": partitions.__file__,
        "compiled": bool(partitions.smallest_member.stats.cache_misses),
        "executor": next(each.pid for each in psutil.Process().parents() if each.name() == "java"),
    }


if __name__ == "__main__":
    report = sys.argv[1]
    with spark_session() as spark:
        ship_to_context(spark.sparkContext)
        # A barrier stage runs all its tasks at once, so each executor gets one.
        labels = spark.sparkContext.parallelize([[3, 1, 3, 1], [2, 2, 0]], 2).barrier()
        tasks = labels.mapPartitions(lambda rows: map(name_clusters, rows)).collect()
        with open(report + ".new", "w") as file:
            json.dump(tasks, file)
        os.rename(report + ".new", report)
        while os.path.exists(report):
            time.sleep(0.1)
