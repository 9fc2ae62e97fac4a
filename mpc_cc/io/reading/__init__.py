"""Files, frames and graphs in; rows of keys out."""

from mpc_cc.io.reading.local import LocalInput, is_spark_input, read_local

__all__ = ["LocalInput", "is_spark_input", "read_local"]
