"""The cluster command under spark-submit."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from typing import Any

from mpc_cc.cli.main import launch
from mpc_cc.mpc.spark.session import jvm_stderr


def launch_on_spark(arguments: Sequence[str]) -> int:
    command = ["cluster", "--engine", "spark", *arguments]
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        return launch(command)
    # spark-submit merges Python's stderr into stdout, where it would mix with the result.
    with redirect_stderr(_JvmStderr(jvm_stderr())):
        return launch(command)


class _JvmStderr(io.StringIO):
    def __init__(self, stream: Any) -> None:
        super().__init__()
        self._stream, self._own = stream, sys.stderr

    def write(self, text: str) -> int:
        data = text.encode(errors="backslashreplace")
        try:
            self._stream.write(bytearray(data), 0, len(data))
        except Exception:  # The JVM has died, and this may be the message that says so.
            self._own.write(text)
        return len(text)
