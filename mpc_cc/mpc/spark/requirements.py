"""What a job needs of Spark and of Python, checked before any work is done."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from mpc_cc.errors import InputError

OLDEST_SPARK = (3, 5)
_SHIPPING = "docs/cluster.md shows how to install or ship what they need"


def check_driver() -> None:
    """PySpark itself would ask for pyarrow and pandas only when the clusters are written."""
    import pyspark

    if tuple(map(int, pyspark.__version__.split(".")[:2])) < OLDEST_SPARK:
        raise InputError(f"mpc-cc needs Spark 3.5 or later, and this is {pyspark.__version__}")
    from pyspark.sql.pandas import utils

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of versions that are newer than PySpark knows
            utils.require_minimum_pyarrow_version()
            utils.require_minimum_pandas_version()
    except ImportError as error:
        way = " Install setuptools." * ("distutils" in str(error))  # Spark 3.5 on Python 3.12
        raise InputError(f"PySpark {pyspark.__version__} cannot work here: {error}{way}") from None


def check_executors(spark: Any, expected: str, notify: Callable[[str], None]) -> None:
    """Run one small task, by the calls that read and write frames. `expected` is our version."""

    # A nested function travels by value, so it runs where this package is absent.
    def report_version(batches: Iterable[Any]) -> Iterator[Any]:
        import importlib
        import os

        import pyarrow as pa

        list(batches)
        complaints = ""
        try:
            importlib.import_module("mpc_cc.runtime.jit")
            found = importlib.import_module("mpc_cc").__version__, ""
            if found[0] == expected and os.environ.get("NUMBA_CACHE_DIR"):
                store = importlib.import_module("mpc_cc.runtime.kernel_store")
                complaints = "; ".join(store.folders().complaints)
        except ImportError as error:
            found = "", str(error)
        yield pa.RecordBatch.from_pydict(
            {"version": [found[0]], "fault": [found[1]], "cache": [complaints]}
        )

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pandas", FutureWarning)
        probe = spark.range(1, numPartitions=1).mapInArrow(
            report_version, "version string, fault string, cache string"
        )
        ((version, fault, complaints),) = probe.collect()
    if fault:
        raise InputError(f"Spark's executors cannot import mpc-cc: {fault}. {_SHIPPING}")
    if version != expected:
        raise InputError(
            f"the executors have mpc-cc {version}, and this is {expected}. {_SHIPPING}"
        )
    if complaints:
        notify(f"on an executor, {complaints}")
