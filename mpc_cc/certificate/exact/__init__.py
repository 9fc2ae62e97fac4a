"""The search for a proven optimum. Only `relaxation` needs highspy."""

import importlib.util

from mpc_cc.errors import InputError
from mpc_cc.spelling import option


def require_solver() -> None:
    if importlib.util.find_spec("highspy") is None:
        raise InputError(
            f"{option('exact', True)} needs highspy. Install it with: pip install 'mpc-cc[exact]'"
        )
