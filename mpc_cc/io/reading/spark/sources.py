"""Any input as batches of pairs on the executors."""

import os
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Notify, Role, choose_columns
from mpc_cc.io.reading.decoding.files import STDIN, is_path
from mpc_cc.io.reading.decoding.parts import Parts
from mpc_cc.io.reading.kinds import is_spark_input, spark_frame
from mpc_cc.io.reading.pairs import BATCH_ROWS, numbered_loops
from mpc_cc.io.reading.sources import load, source_name
from mpc_cc.io.reading.spark.files import scan_files
from mpc_cc.io.reading.spark.frames import scan_frame
from mpc_cc.io.reading.spark.scan import Cache, Scan
from mpc_cc.options.reading import InputOptions


def scan(
    spark: SparkSession,
    source: Any,
    role: Role,
    options: InputOptions,
    cache: Cache,
    notify: Notify,
) -> Scan:
    options = options.for_edges if role == Role.EDGES else options.for_records
    if is_path(source):
        return _scan_path(spark, os.fsdecode(source), role, options, cache, notify)
    if is_spark_input(source):
        frame: DataFrame = spark_frame(source)
        name = source_name(source, role)
        columns = choose_columns(frame.columns, role, options, name, notify)
        return scan_frame(frame, name, role, columns, options, cache)
    (parts, objects), profile = load(source, role, options, notify)
    batches = [batch for pairs in parts for batch in pairs.batches()]
    return Scan([spark.sparkContext.parallelize(batches, max(1, len(batches)))], profile, objects)


def _scan_path(
    spark: SparkSession, path: str, role: Role, options: InputOptions, cache: Cache, notify: Notify
) -> Scan:
    if path == STDIN:
        raise InputError("executors cannot read stdin. Save it, or use --engine embedded")
    parts = Parts(path, role, options, notify)
    found = scan_files(spark, path, parts, cache, notify)
    if parts.declared_vertices is not None:
        stop = parts.declared_vertices + 1
        firsts = range(1, max(stop, 2), BATCH_ROWS)
        slices = min(len(firsts), spark.sparkContext.defaultParallelism)
        found.pairs.append(
            spark.sparkContext.parallelize(firsts, slices).map(
                lambda first: numbered_loops(first, min(first + BATCH_ROWS, stop))
            )
        )
        found.profile.count(numbered_loops(1, 1))
        found.profile.rows += stop - 1
    return found
