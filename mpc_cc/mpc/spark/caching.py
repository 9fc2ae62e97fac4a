"""Fill an RDD's cache."""

from typing import Any

from pyspark import RDD


def fill_cache(items: "RDD[Any]") -> None:
    """PySpark's own count would send all that it stores through Python a second time."""
    items._jrdd.count()
