"""Outputs that appear whole or not at all. The Spark half is in `spark`, as it imports pyspark."""

from typing import Any

from mpc_cc.io.filesystems import needs_spark
from mpc_cc.io.writing.formats import output_format
from mpc_cc.io.writing.outputs import LocalOutputs, Outputs

__all__ = ["LocalOutputs", "output_format", "outputs_for_form", "outputs_on"]


def outputs_on(spark: Any) -> Outputs:
    """For collections of this session, or with None, of this process."""
    if spark is None:
        return LocalOutputs()
    from mpc_cc.io.writing.spark import SparkOutputs

    return SparkOutputs(spark)


def outputs_for_form(name: str, spark: Any) -> Outputs:
    """A form is small, so this process writes it as one file, wherever it can reach."""
    return outputs_on(spark) if needs_spark(name) else LocalOutputs(spark)
