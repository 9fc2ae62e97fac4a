"""Read on the executors, with the embedded engine's own detection and parsers."""

from mpc_cc.io.reading.spark.input import SparkInput, read_spark

__all__ = ["SparkInput", "read_spark"]
