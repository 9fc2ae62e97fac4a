"""Files, frames and graphs in; rows of keys out."""

from mpc_cc.io.reading.driver import Input, read_input, read_local
from mpc_cc.io.reading.kinds import is_spark_input, session_of
from mpc_cc.io.reading.stream import stream_edges

__all__ = ["Input", "is_spark_input", "read_input", "read_local", "session_of", "stream_edges"]
