"""Outputs that appear whole or not at all. The Spark half is in `spark`, as it imports pyspark."""

from mpc_cc.io.writing.formats import output_format
from mpc_cc.io.writing.local import LocalOutputs

__all__ = ["LocalOutputs", "output_format"]
