"""Correlation clustering, from a laptop to a Spark cluster."""

import importlib
from typing import TYPE_CHECKING, Any

from mpc_cc.errors import InputError

if TYPE_CHECKING:
    from mpc_cc.api.call import cluster
    from mpc_cc.api.estimator import CorrelationClustering as CorrelationClustering
    from mpc_cc.api.result import Result

__all__ = ["InputError", "Result", "cluster"]
__version__ = "0.1.0"

_LAZY = {
    "cluster": "mpc_cc.api.call",
    "Result": "mpc_cc.api.result",
    "CorrelationClustering": "mpc_cc.api.estimator",  # not in __all__, since it needs scikit-learn
}


def __getattr__(name: str) -> Any:
    # Importing the package, as executors and --help do, should not load every kernel.
    if name not in _LAZY:
        raise AttributeError(f"module 'mpc_cc' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
