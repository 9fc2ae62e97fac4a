"""Files, tables and frames as batches of pairs on the executors."""

import os
from functools import partial
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.decoding.files import STDIN, is_path
from mpc_cc.io.reading.decoding.parts import Parts
from mpc_cc.io.reading.interpret import interpret
from mpc_cc.io.reading.kinds import is_connect, spark_frame
from mpc_cc.io.reading.pairs import BATCH_ROWS, numbered_loops
from mpc_cc.io.reading.profile import Profile
from mpc_cc.io.reading.sources import Scan, source_name
from mpc_cc.io.reading.spark.files import scan_files
from mpc_cc.io.reading.spark.frames import head_for_lists, scan_frame
from mpc_cc.mpc.spark.backend import SparkBackend
from mpc_cc.mpc.spark.catalog import is_table, refusals, table_name
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option


def scan_on_spark(
    backend: Any, source: Any, role: Role, options: InputOptions, notify: Notify
) -> Scan:
    options = options.for_edges if role == Role.EDGES else options.for_records
    if is_path(source) and not is_table(source):
        return _scan_path(backend, os.fsdecode(source), role, options, notify)
    name = source_name(source, role)
    if is_table(source):
        with refusals(name):
            frame = backend.spark.read.table(table_name(source))
            names = frame.columns  # Spark Connect looks for the table only now.
    else:
        frame = spark_frame(source)
        if is_connect(frame) != is_connect(backend.spark):
            raise InputError(f"{name}: this DataFrame belongs to another session than the pairs")
        names = frame.columns
    columns = interpret(names, partial(head_for_lists, frame, options), role, options, name, notify)
    return scan_frame(backend, frame, name, role, columns, options)


def _scan_path(
    backend: SparkBackend, path: str, role: Role, options: InputOptions, notify: Notify
) -> Scan:
    if path == STDIN:
        raise InputError(
            f"executors cannot read stdin. Save it, or use {option('engine', 'embedded')}"
        )
    parts = Parts(path, role, options, notify)
    found = scan_files(backend, path, parts, notify)
    if parts.declared_vertices is None:
        return found
    stop = parts.declared_vertices + 1
    firsts = range(1, max(stop, 2), BATCH_ROWS)
    loops = backend.spread(firsts, min(len(firsts), backend.parallelism)).map(
        lambda first: numbered_loops(first, min(first + BATCH_ROWS, stop))
    )
    profile = Profile(stop - 1)
    profile.count(numbered_loops(1, 1))
    return found + Scan(loops, profile)
