"""Spare a reused Python worker the work that PySpark would repeat for every task."""

import ctypes
import gc
import sys
import zipimport
from contextlib import suppress
from functools import cache

MANY_OBJECTS = 10_000
"""More than a task leaves behind, and fewer than importing numba does."""

_MALLOC_SETTINGS = {-1: 256 << 20, -3: 32 << 20}  # glibc's thresholds for trimming and for mmap


@cache
def reuse_memory() -> None:
    """Otherwise each machine's arrays go back to the system, and the next one's fault in anew."""
    with suppress(OSError, AttributeError, TypeError):  # There is no glibc.
        for setting, value in _MALLOC_SETTINGS.items():
            ctypes.CDLL(None).mallopt(setting, value)


def trim_worker() -> None:
    """Call it at the end of a task."""
    # The worker collects garbage after each task, which with numba loaded takes 30 ms or more.
    if len(gc.get_objects()) > MANY_OBJECTS:
        gc.collect()
        gc.freeze()
    # Before Spark 4.3, each task makes every importer of a zip read its index again, and there
    # is one importer for each package. Python makes new ones when it needs them.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]
