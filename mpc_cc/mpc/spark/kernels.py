"""Send the driver's compiled kernels with the job, so that executors like it compile nothing.

They travel as a zip on the tasks' Python path, which also reaches executors that come later.
"""

import atexit
import shutil
import tempfile
import weakref
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from mpc_cc.runtime.kernel_list import shipment

_shipped: weakref.WeakSet[Any] = weakref.WeakSet()


def ship_to_context(context: Any) -> None:
    if context not in _shipped and (path := _archive()):
        context.addPyFile(path)
        _shipped.add(context)


def ship_to_server(spark: Any) -> None:
    if spark not in _shipped and (path := _archive()):
        with suppress(Exception):  # A service may forbid artifacts. Its executors then compile.
            spark.addArtifacts(path, pyfile=True)
        _shipped.add(spark)


@cache
def _archive() -> str | None:
    """Spark serves the file from where it is, for as long as the application runs."""
    folder = tempfile.mkdtemp(prefix="mpc-cc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = shipment(Path(folder))
    return None if path is None else str(path)
